"""A figure of some results."""

import base64
import functools
import html
import pathlib
from typing import Any

from . import _native
from ._errors import Error, InputError
from ._values import Path, path_text


class Figure:
    """Shows itself in a notebook. It is the one that the command writes under `name`."""

    def __init__(self, plot: _native.Plot) -> None:
        self._plot: _native.Plot | None = plot
        self.name = plot.name()

    def _source(self) -> _native.Plot:
        if self._plot is None:
            raise Error("a figure that was pickled keeps only its SVG")
        return self._plot

    @functools.cached_property
    def svg(self) -> str:
        return self._source().svg()

    @functools.cached_property
    def png(self) -> bytes:
        return self._source().png()

    def save(self, path: Path) -> None:
        """Writes it as .svg or .png, whichever the path ends with."""
        file = pathlib.Path(path_text("path", path))
        if file.suffix.lower() not in (".svg", ".png"):
            raise InputError(f"{file}: a figure is saved as .svg or .png")
        file.write_bytes(self.png if file.suffix.lower() == ".png" else self.svg.encode())

    def __getstate__(self) -> dict[str, Any]:
        return {"svg": self.svg, **vars(self), "_plot": None}

    def __repr__(self) -> str:
        return f"<Figure {self.name!r}>"

    def _repr_svg_(self) -> str:
        return self.svg

    def _as_image(self) -> str:
        # Notebooks strip inline SVG from output that they do not trust, and keep images.
        source = f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"
        return f'<img alt="{html.escape(self.name)}" style="max-width: 100%" src="{source}">'
