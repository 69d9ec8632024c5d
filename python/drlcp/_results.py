"""What the calls return."""

import html
import json
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from . import _native
from ._errors import Error, InputError
from ._figure import Figure
from ._frames import to_frame
from ._policy import Policy
from ._scenario import restore
from ._values import Path, path_text

# A notebook shows no more of a solution's figures than this.
FIGURES_SHOWN = 4


class Results:
    """Prints as the command does. Tables and figures are made when they are first asked for."""

    def __init__(self, results: _native.Results) -> None:
        self._results: _native.Results | None = results
        self.warnings: list[str] = results.warnings()
        self.failures: list[Error] = results.failures()
        """The methods, sweep points and items that failed, and are in no table."""

    def _source(self) -> _native.Results:
        if self._results is None:
            raise Error("results that were pickled cannot write a folder; give `out=` to the call")
        return self._results

    @cached_property
    def _text(self) -> str:
        return self._source().text()

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"

    def __getstate__(self) -> dict[str, Any]:
        names = [name for name in dir(type(self)) if isinstance(getattr(type(self), name), cached_property)]
        return {**{name: getattr(self, name) for name in names}, **vars(self), "_results": None}


class StudyResults(Results):
    """Results with a table, figures and files."""

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """By the names of the command's files."""
        return {figure.name: figure for figure in map(Figure, self._source().plots())}

    def write(self, folder: Path, *, force: bool = False) -> None:
        """Writes the command's files, as `out=` does."""
        self._source().write(path_text("folder", folder), bool(force))

    def _table(self, name: str) -> pd.DataFrame:
        return to_frame(self._source().table(name) or [])

    def _page(self, table: pd.DataFrame, figures: list[Figure]) -> str:
        """The printed text, with a table of HTML in place of its own."""
        title, *paragraphs = self._text.split("\n\n")
        parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
        parts.append(
            f'<div style="overflow-x: auto">{table.to_html(index=False, max_rows=60, na_rep="")}</div>'
        )
        parts += [f"<p>failed: {html.escape(str(failure))}</p>" for failure in self.failures]
        parts += [figure._as_image() for figure in figures]
        text = html.escape("\n\n".join(paragraphs))
        parts.append(
            f'<details><summary>Findings</summary><pre style="white-space: pre-wrap">{text}</pre></details>'
        )
        return f"<div>{''.join(parts)}</div>"


class CheckResults(Results):
    """The model as understood, and the size of its programs."""


class RunResults(StudyResults):
    """The closed loop. Each DataFrame has the columns of the CSV file of its name."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method, segment count and sweep point."""
        return self._table("summary")

    @cached_property
    def simulations(self) -> pd.DataFrame:
        """The cost of each simulation."""
        return self._table("simulations")

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """Each stage of the simulations that are kept."""
        return self._table("trajectories")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each method against each earlier one, simulation by simulation."""
        return self._table("comparisons")

    @cached_property
    def items(self) -> pd.DataFrame:
        """The cost of each item under each method. Empty without `items`."""
        return self._table("items")

    @cached_property
    def training_sets(self) -> pd.DataFrame:
        """Each fresh training set. Empty without `simulation.training_sets`."""
        return self._table("training_sets")

    @property
    def figure(self) -> Figure:
        """The box plots of the costs."""
        return self.figures["costs"]

    def _repr_html_(self) -> str:
        return self._page(self.summary, [self.figure])


class SolveResults(StudyResults):
    """The open-loop solutions."""

    @cached_property
    def _json(self) -> str:
        return self._source().json()

    def to_json(self) -> str:
        """What `drlcp solve --json` prints."""
        return self._json

    @cached_property
    def solutions(self) -> list[dict[str, Any]]:
        """The objects of that JSON."""
        return list(json.loads(self._json))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method, segment count and sweep point, over all events."""
        rows = [
            {key: math.nan if value is None else value for key, value in solution.items() if key != "events"}
            for solution in self.solutions
        ]
        return pd.DataFrame(rows).drop(columns="items", errors="ignore")

    @cached_property
    def items(self) -> pd.DataFrame:
        """The first order list of each method that plans the items together, with each item's objective."""
        rows = [{"method": each["method"], **row} for each in self.solutions for row in each.get("items", [])]
        return pd.DataFrame(rows)

    @cached_property
    def policies(self) -> list[Policy]:
        """One for each solution and event. The baselines `hindsight` and `dp` have none."""
        policies, name = [], self._text.partition("\n")[0]
        for solution, texts in zip(self.solutions, self._source().policies(), strict=True):
            shared = {key: value for key, value in solution.items() if key not in ("events", "seconds")}
            for text, event in zip(texts, solution.get("events", [{"event": None}]), strict=False):
                about = shared | event | {"segments": solution["segments"], "name": name}
                policies.append(Policy(json.dumps(json.loads(text) | {"about": about}, indent=2) + "\n"))
        return policies

    def policy(
        self,
        method: str | None = None,
        segments: int | None = None,
        *,
        event: str | None = None,
        point: Mapping[str, Any] | None = None,
    ) -> Policy:
        """The one policy that fits. `point` has values of the sweep's keys."""
        wanted = {"method": method, "segments": segments, "event": event, **(point or {})}
        wanted = {key: value for key, value in wanted.items() if value is not None}
        found = [each for each in self.policies if all(each.about.get(key) == wanted[key] for key in wanted)]
        if len(found) != 1:
            raise InputError(
                f"{len(found)} of the {len(self.policies)} policies fit {wanted}; choose one by `method`, "
                "`segments`, `event` and `point`, as `summary` lists them"
            )
        return found[0]

    def _repr_html_(self) -> str:
        return self._page(self.summary, list(self.figures.values())[-FIGURES_SHOWN:])


class TuneResults(StudyResults):
    """What cross-validation chose. It can be given to any call as its scenario."""

    def __init__(self, results: _native.Results, frames: Mapping[str, pd.DataFrame]) -> None:
        super().__init__(results)
        self.scenario: dict[str, Any] = restore(json.loads(results.json()), frames)
        """The keys of `tuned.toml`. Data from memory stand as their `file`."""

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The columns of `tune.csv`, or with `tune.target` those of `frontier.csv`."""
        return self._table("tune")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The chosen candidate for each event, or with `tune.target` for each method."""
        return self.candidates[self.candidates["chosen"] == 1].reset_index(drop=True)

    def _repr_html_(self) -> str:
        return self._page(self.summary, list(self.figures.values()))


class StepResults(Results):
    """The controls to apply now. The attributes are the keys of `drlcp step --json`."""

    def __init__(self, results: _native.Results) -> None:
        super().__init__(results)
        self._json = results.json()
        advice = json.loads(self._json)
        vars(self).update({key: value for key, value in advice.items() if key != "items"})
        self.controls: dict[str, float] = advice["controls"]
        self.control_stages: dict[str, int] = advice["control_stages"]
        """The stage that each control is for, from 1."""
        self.states: dict[str, float] = advice["states"]
        """The levels once the controls are applied."""
        self.status: str = advice["status"]
        self.violation: float = advice["violation"]
        self.stages_seen: int = advice["stages_seen"]
        self.method: str = advice["method"]
        self.segments: int = advice["segments"]
        self.event: str | None = advice["event"]
        self.convex_costs: str = advice["convex_costs"]

    def to_json(self) -> str:
        """What `drlcp step --json` prints."""
        return self._json

    @cached_property
    def items(self) -> pd.DataFrame:
        """The order list: the key columns and each control that is due. Empty without `items`."""
        return to_frame(self._source().table("items") or [])

    def write(self, file: Path) -> None:
        """Writes the order list as CSV, as `drlcp step --out` does."""
        self._source().write(path_text("file", file), False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each control."""
        rows = [(name, value, self.control_stages[name]) for name, value in self.controls.items()]
        return pd.DataFrame(rows, columns=["control", "value", "stage"])

    def _repr_html_(self) -> str:
        if len(self.items):
            return super()._repr_html_()
        head, *_, foot = (html.escape(paragraph) for paragraph in self._text.split("\n\n"))
        return f"<div><p>{head}</p>{self.summary.to_html(index=False)}<p>{foot}</p></div>"
