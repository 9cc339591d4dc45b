"""What a solve tells of itself as it runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hedgeflow._errors import refusal

_REDRAW_SECONDS = 0.1  # A notebook keeps all that is written to it.


@dataclass(frozen=True)
class Progress:
    """The state of a solve after one step."""

    method: str
    iteration: int
    """The steps taken so far."""
    cost: float | None
    """That of the present plan, if there is one."""
    gap: float | None
    """The present bound on the gap, as a share of the cost."""
    samples: int
    """The scenarios gone through so far."""
    seconds: float
    """Since the solve began."""

    def __str__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:.7g}"
        gap = "" if self.gap is None else f", gap {self.gap:.1e}"
        return f"{self.method} step {self.iteration}{cost}{gap}, {self.seconds:.1f} s"


class _Line:
    """One line on stderr, drawn over and over."""

    def __init__(self) -> None:
        self.last: Progress | None = None
        self.due, self.width = 0.0, 0

    def __call__(self, step: Progress) -> None:
        self.last = step
        if step.seconds >= self.due:
            self.due = step.seconds + _REDRAW_SECONDS
            self.draw("")

    def draw(self, end: str) -> None:
        if self.last:
            text = str(self.last).ljust(self.width)
            self.width = len(text)
            print("\r" + text, end=end, file=sys.stderr, flush=True)


@contextmanager
def watching(progress: Any) -> Iterator[Callable[..., object] | None]:
    """What the native solve is to call with the fields of each step."""
    if callable(progress):
        yield lambda *fields: progress(Progress(*fields))
    elif progress is None or progress in (True, False):
        line = _Line()
        try:
            yield (lambda *fields: line(Progress(*fields))) if progress else None
        finally:
            line.draw("\n")
    else:
        raise refusal("progress", "progress must be True, False or a function")
