"""Gathers a scenario, its settings and its data in the form that the compiled part takes."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native
from ._data import Expected, keyed, lay_out
from ._errors import InputError
from ._frames import Table, to_table
from ._values import Path, kind_of, path_text, plain

Scenario: TypeAlias = Path | Mapping[str, Any]
Settings: TypeAlias = Mapping[str, Any] | Sequence[str]

# The argument that stands in for the file of each table of keys.
TABLES = {"data": "data", "replay": "simulation.data", "items": "items"}


@dataclass
class Source:
    origin: str | dict[str, Any]
    settings: list[str | tuple[str, Any]] = field(default_factory=list)
    data: Table | None = None
    replay: Table | None = None
    items: Table | None = None
    # By argument, for a tuned scenario to keep.
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)

    def set(self, key: str, value: object) -> None:
        self.settings.append((plain("set", key), plain(key, value)))

    def expected(self, table: str) -> Expected:
        keys = json.loads(_native.scenario_json(Source(self.origin, self.settings)))
        own = _table_at(keys, table)
        return Expected(list(_table_at(keys, "disturbances")), own)

    def has_items(self) -> bool:
        return bool(self.expected("items").keys)

    def attach(self, argument: str, data: object) -> None:
        table = TABLES[argument]
        if isinstance(data, str | os.PathLike):
            self.set(f"{table}.file", os.path.abspath(data))
            return
        has_items = argument == "items" or self.has_items()
        keys: dict[str, Any] = {}
        if has_items:
            frame = keyed(argument, data, self.expected("data").time_column())
        else:
            frame, keys = lay_out(argument, data, functools.cache(lambda: self.expected(table)))
        if argument == "replay" and not keys and not has_items:
            keys = self.expected("data").lent_to(frame, self.expected(table))
        for key, value in keys.items():
            self.set(f"{table}.{key}", value)
        self.frames[argument] = frame
        setattr(self, argument, to_table(frame))


def gather(scenario: object, settings: object, data: object, replay: object, items: object) -> Source:
    given = {"data": data, "replay": replay, "items": items}
    held: dict[str, object] = {}
    if isinstance(scenario, Mapping):
        keys = _nested(scenario)
        for argument, table in TABLES.items():
            keys, held[argument] = _without_table(keys, table.split("."))
        source = Source(plain("", keys))
    elif isinstance(scenario, str | os.PathLike):
        source = Source(path_text("scenario", scenario))
    else:
        raise InputError(f"scenario: it must be a path or a dict, not {kind_of(scenario)}")
    _apply(source, settings, given)
    for argument, table in TABLES.items():
        if given[argument] is None and held.get(argument) is not None:
            is_kept = source.expected(table).keys.get("file") == f"<{table}>"
            given[argument] = held[argument] if is_kept else None
        if given[argument] is not None:
            source.attach(argument, given[argument])
    return source


def _apply(source: Source, settings: object, given: dict[str, object]) -> None:
    arguments = {f"{table}.file": argument for argument, table in TABLES.items()}
    if isinstance(settings, Mapping):
        for key, value in settings.items():
            if not isinstance(key, str):
                raise InputError(f"set: a key must be a text such as 'policy.segments', not {key!r}")
            if key in arguments and _is_table(value) and given[arguments[key]] is None:
                given[arguments[key]] = value
            else:
                source.set(key, value)
    elif isinstance(settings, list | tuple) and all(isinstance(each, str) for each in settings):
        source.settings.extend(plain("set", settings))
    elif settings is not None:
        raise InputError(f"set: it must be a dict such as {{'horizon': 8}}, not {kind_of(settings)}")


def _is_table(value: object) -> bool:
    """Whether the value of a key `file` is data, rather than a path."""
    return not (value is None or isinstance(value, str | os.PathLike) or np.isscalar(value))


def _table_at(keys: Mapping[str, Any], path: str) -> Mapping[str, Any]:
    for key in path.split("."):
        inner = keys.get(key)
        keys = inner if isinstance(inner, Mapping) else {}
    return keys


def _nested(scenario: Mapping[Any, Any]) -> dict[str, Any]:
    """Opens out dotted keys, as TOML does. Those within `sweep` are names, and keep their dots."""
    keys = {name: value for name, value in scenario.items() if "." not in str(name)}
    for name, value in scenario.items():
        if name in keys:
            continue
        *path, last = str(name).split(".", 1 if str(name).startswith("sweep.") else -1)
        table = keys
        for key in path:
            if not isinstance(table.get(key, {}), Mapping):
                raise InputError(f"{name}: `{key}` is also given a value of its own")
            table[key] = dict(table.get(key, {}))
            table = table[key]
        if last in table:
            raise InputError(f"{name}: it is given twice")
        table[last] = value
    return keys


def _without_table(keys: Mapping[str, Any], path: list[str], depth: int = 0) -> tuple[dict[str, Any], object]:
    """Takes out a table or an array that stands as the `file` at `path`, and leaves a name for it."""
    if depth == len(path):
        file = keys.get("file")
        return ({**keys, "file": f"<{'.'.join(path)}>"}, file) if _is_table(file) else (dict(keys), None)
    if not isinstance(keys.get(path[depth]), Mapping):
        return dict(keys), None
    inner, table = _without_table(keys[path[depth]], path, depth + 1)
    return {**keys, path[depth]: inner}, table


def restore(keys: dict[str, Any], frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Makes the library's keys stand alone: with the tables from memory, and with absolute paths."""
    names = {f"<{TABLES[argument]}>": frame for argument, frame in frames.items()}

    def visit(table: dict[str, Any], in_data: bool) -> None:
        for key, inner in table.items():
            if isinstance(inner, dict):
                visit(inner, in_data or key in ("data", "items"))
        file = table.get("file")
        if in_data and isinstance(file, str):
            frame = names.get(os.path.basename(file))
            table["file"] = os.path.abspath(file) if frame is None else frame.copy()
            if frame is not None:
                table.pop("delimiter", None)
                table.pop("decimal", None)

    visit(keys, in_data=False)
    return keys
