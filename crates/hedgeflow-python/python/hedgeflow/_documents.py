"""A dict in the shape of a JSON file, as the text of one."""

import decimal
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from hedgeflow._errors import InputError


def text(document: Any, name: str) -> bytes:
    """`name` is what a message calls it."""
    try:
        return json.dumps(document, allow_nan=False, default=_plain).encode()
    except (TypeError, ValueError, RecursionError) as error:
        is_circular = isinstance(error, RecursionError) or "Circular" in str(error)
        fault = None if is_circular else next(_faults(document, name), None)
        raise InputError(fault or f"{name} cannot be read as JSON: {error}") from None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} has no place in it")


def _faults(value: Any, place: str) -> Iterator[str]:
    if isinstance(value, dict):
        for key, own in value.items():
            yield from _faults(own, f"{place}, {key}")
    elif isinstance(value, list | tuple):
        for at, own in enumerate(value):
            yield from _faults(own, f"{place}[{at}]")
    elif isinstance(value, float) and not math.isfinite(value):
        yield f"{place}: {value} is not a finite number; where there is no value, leave it out"
    elif not isinstance(value, str | int | float | None):
        try:
            yield from _faults(_plain(value), place)
        except TypeError as error:
            yield f"{place}: {error}"
