"""The exceptions, and the two ways in which the package speaks without one."""

import logging
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

_log = logging.getLogger("hedgeflow")


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input."""

    message: str
    """Where it is, what is wrong, and what to do."""
    table: str | None = None
    """The frame or file, as the message names it."""
    row: int | None = None
    """Counted from 1. A file's header is a row, and a frame's is not."""
    column: str | None = None
    """The column's heading."""
    keywords: tuple[str, ...] = ()
    """The keywords that are at fault, or that would settle it."""


class HedgeflowError(Exception):
    """The base of the package's exceptions."""


class InputError(HedgeflowError, ValueError):
    """The input cannot be used. The message has a line for each fault."""

    faults: tuple[Fault, ...]
    """The same faults as values."""

    def __init__(self, message: str, faults: Iterable[Sequence[Any]] = ()) -> None:
        super().__init__(message)
        given = tuple(
            Fault(text, table, row, column, tuple(keywords))
            for text, table, row, column, keywords in faults
        )
        self.faults = given or (Fault(message),)


class InfeasibleError(HedgeflowError):
    """No plan keeps to every limit."""

    reason: str
    """Which limits clash, and by how much."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"no plan exists: {self.reason}"


class SolveError(HedgeflowError, RuntimeError):
    """The input was sound, but the work failed or was stopped with nothing to return."""


class HedgeflowWarning(UserWarning):
    """Something that may make the plan wrong, or that falls short of what was asked for."""


def refusal(keyword: str, message: str) -> InputError:
    return InputError(message, [(message, None, None, None, [keyword])])


def note(lines: Iterable[str]) -> None:
    for line in lines:
        _log.info("%s", line)


def warn(lines: Iterable[str]) -> None:
    """Each warning points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for line in lines:
        warnings.warn(line, HedgeflowWarning, stacklevel=level)
