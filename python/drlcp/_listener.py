"""Attends, on the calling thread, to what comes up during a call."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from . import _errors, _native, _progress
from ._controller import Controller, Session

Progress: TypeAlias = bool | Callable[[int, int], object] | None
# Gives the steps done, and the steps in all.
Latest: TypeAlias = Callable[[], tuple[int, int]]


class Listener:
    def __init__(self, activity: str, progress: Progress, controllers: Mapping[str, Controller]) -> None:
        self.controllers = controllers
        self.report = progress if callable(progress) else None
        is_shown = _progress.is_watched() if progress is None else bool(progress) and not self.report
        self.bar = _progress.ProgressBar(activity, at_once=progress is True) if is_shown else None
        self.warned: set[str] = set()

    def warn(self, warning: str) -> None:
        if warning not in self.warned:
            self.warned.add(warning)
            self.clear()
            _errors.warn(warning)

    def tell_resuming(self, saved: str) -> None:
        if self.bar:
            self.clear()
            _progress.write(f"resuming: {saved}\n")

    def control(self, batch: _native.Batch, latest: Latest) -> None:
        Session(batch, self.controllers[batch.method]).run(lambda: self.show_progress(latest))

    def show_progress(self, latest: Latest) -> None:
        done, total = latest()
        if self.bar:
            self.bar.show(done, total)
        if self.report and total:
            self.report(done, total)

    def finish(self, latest: Latest) -> None:
        self.show_progress(latest)
        if self.bar:
            self.bar.finish()

    def clear(self) -> None:
        if self.bar:
            self.bar.clear()
