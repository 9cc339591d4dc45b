"""Keywords in the form that the native module parses, which is the command's own."""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from hedgeflow._errors import refusal

Path: TypeAlias = str | os.PathLike[str]
Keywords: TypeAlias = list[tuple[str, bool | str]]
Pairs: TypeAlias = list[tuple[str, str]]
Choices: TypeAlias = Mapping[Any, Any]
Conditions: TypeAlias = Choices | str | Sequence[str]


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def path(keyword: str, value: Any) -> str:
    if not is_path(value):
        raise refusal(keyword, f"{keyword} must be a path, and is a {type(value).__name__}")
    return os.path.expanduser(os.fsdecode(value))


def switch(keyword: str, value: Any) -> bool:
    if value not in (True, False):
        raise refusal(keyword, f"{keyword} must be True or False")
    return bool(value)


def label(value: Any) -> str:
    """A heading or a name, as a file would hold it."""
    if type(value).__name__ == "datetime64":
        value = value.astype("datetime64[s]").item()
    elif type(value).__name__ == "Period":
        value = value.start_time
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return str(value).removesuffix(".0")
    return str(value)


def has_labels(axis: Any) -> bool:
    """Whether an axis of pandas is more than the positions that it gives by default.

    pandas 3 makes a RangeIndex of any evenly spaced whole numbers, so the type does not tell.
    """
    is_default = type(axis).__name__ == "RangeIndex" and (axis.start, axis.step) == (0, 1)
    return not is_default or axis.name is not None


def keywords(given: Mapping[str, Any]) -> Keywords:
    """Those that are not None."""
    return [(name, _value(name, value)) for name, value in given.items() if value is not None]


def _value(name: str, value: Any) -> bool | str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, bool) or getattr(value, "dtype", None) == "bool" and not value.shape:
        return bool(value)
    return label(value).replace("_", "-") if name == "fit" else label(value)


def reading(given: Mapping[str, Any]) -> tuple[Keywords, Pairs, Pairs]:
    """The keywords with one value, the pairs of `column`, and those of `where`."""
    rest = {name: value for name, value in given.items() if name not in ("column", "where")}
    single, columns = keywords(rest), _pairs("column", given.get("column"))
    where = given.get("where")
    if not isinstance(where, str | list | tuple):
        return single, columns, _pairs("where", where)
    conditions = [where] if isinstance(where, str) else where
    return single + [("where", str(own)) for own in conditions], columns, []


def _pairs(keyword: str, given: Any) -> Pairs:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        example = '{"stock": "Qty on site"}' if keyword == "column" else '{"Region": "West"}'
        raise refusal(keyword, f"{keyword} must be a dict, as in {keyword}={example}")
    pairs = []
    for key, values in given.items():
        is_many = isinstance(values, Iterable) and not isinstance(values, str)
        own = [(label(key), label(value)) for value in (values if is_many else [values])]
        if not own:
            raise refusal(keyword, f"{keyword} has no value for {key!r}")
        pairs += own
    return pairs
