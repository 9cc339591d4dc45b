"""Lists and arrays of any order or number type, as the contiguous floats that Rust takes."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hedgeflow._errors import refusal
from hedgeflow._keywords import has_labels, label, switch

Floats: TypeAlias = NDArray[np.float64]
Square: TypeAlias = tuple[int, tuple[NDArray[np.int64], NDArray[np.int64]] | None, Floats]

_READ_IN_PLACE = ("float64", "float32", "int64", "int32")
_BY_SOURCE = ("stock", "leftover_cost")
_BY_DESTINATION = ("sd", "shortage_cost", "surplus_cost", "on_hand", "min_service", "max_delivery")
_BY_LANE = ("cost_sd", "capacity", "gain")
_SQUARES = ("compensation", "surplus_compensation", "correlation")
_DISTRIBUTIONS = ("normal", "lognormal", "gamma", "poisson", "negative-binomial")


def floats(keyword: str, given: Any) -> Floats:
    """None, and a masked or missing value, become NaN."""
    try:
        if hasattr(given, "isna"):
            given = given.to_numpy(dtype=float, na_value=np.nan)
        array = np.asanyarray(given)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        is_text = array.dtype.kind == "O" and any(isinstance(cell, str) for cell in array.flat)
        if array.dtype.kind not in "biufO" or is_text:
            raise TypeError
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError):
        message = f"{keyword} must be real numbers, in rows of one length"
        raise refusal(keyword, message) from None


def _contiguous(array: NDArray[Any]) -> NDArray[Any]:
    return np.require(array, requirements=["F" if array.flags.f_contiguous else "C", "A"])


def shaped(keyword: str, given: Any, shape: tuple[int, ...], each: str) -> Floats:
    """One number stands for all."""
    array = floats(keyword, given)
    if array.shape not in ((), shape):
        wanted = f"give one number, or one for each {each}, in the shape {shape}"
        raise refusal(keyword, f"{keyword} has the shape {array.shape}; {wanted}")
    return _contiguous(np.broadcast_to(array, shape))


def square(keyword: str, given: Any) -> Square:
    """A matrix that is dense, or sparse as SciPy holds them."""
    matrix = given.tocoo() if hasattr(given, "tocoo") else floats(keyword, given)
    if matrix.shape == (0,):
        return 0, None, matrix
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise refusal(keyword, f"{keyword} has the shape {matrix.shape}, and must be square")
    if isinstance(matrix, np.ndarray):
        return len(matrix), None, _contiguous(matrix.ravel())
    places = matrix.row.astype(np.int64), matrix.col.astype(np.int64)
    return matrix.shape[0], places, _contiguous(floats(keyword, matrix.data))


def _labels(
    given: Mapping[str, Any],
    side: str,
    count: int,
    axes: Mapping[str, tuple[int, ...]],
    found: dict[str, list[str]],
) -> list[str] | None:
    """The labels of pandas objects along one side. They are matched by position, so must agree."""
    positions, unlabelled = [str(at) for at in range(count)], None
    for keyword, numbers in axes.items():
        for axis in (given[keyword].axes[at] for at in numbers if hasattr(given[keyword], "axes")):
            if len(axis) == count and not has_labels(axis):
                unlabelled = keyword
            elif len(axis) == count:
                labels = [label(name) for name in axis]
                _agree(side, keyword, labels, found)
                found[keyword] = labels
    first = next(iter(found.values()), None)
    # Beside the same numbers in another order, 0, 1, 2 are labels after all.
    if unlabelled and first and set(first) == set(positions):
        _agree(side, unlabelled, positions, {own: first for own in found if own != side})
    return first


def _agree(side: str, keyword: str, labels: list[str], found: Mapping[str, list[str]]) -> None:
    for other, names in found.items():
        if labels != names:
            cause = f"{keyword} and {other} name the {side} differently"
            raise refusal(keyword, f"{cause}; put them in one order, or use read")


def _names(
    given: Mapping[str, Any], side: str, count: int, axes: Mapping[str, tuple[int, ...]]
) -> list[str]:
    """The names given, or the labels of pandas objects, or else names by position."""
    if isinstance(given[side], str) or not isinstance(given[side], Iterable | None):
        raise refusal(side, f"{side} must be a list of names")
    found = {} if given[side] is None else {side: [label(name) for name in given[side]]}
    names = _labels(given, side, count, axes, found)
    if names is not None and len(names) != count:
        raise refusal(side, f"{side} has {len(names)} names, but costs has {count} {side}")
    return names or [f"{side[0].upper()}{at}" for at in range(count)]


def _distribution(given: Mapping[str, Any], has_scenarios: bool) -> str:
    name = str(given["distribution"] or "normal").lower().replace("_", "-")
    if name not in _DISTRIBUTIONS:
        choices = ", ".join(f'"{choice}"' for choice in _DISTRIBUTIONS)
        raise refusal("distribution", f"distribution must be one of {choices}")
    for keyword in ("sd", "distribution") if has_scenarios else ("weights",):
        if given[keyword] is not None:
            kind = "a mean for each destination" if has_scenarios else "a row for each scenario"
            raise refusal(keyword, f"{keyword} needs demand to be {kind}")
    if name == "poisson" and given["sd"] is not None:
        raise refusal("sd", 'sd cannot be chosen with distribution="poisson"; leave it out')
    if given["distribution"] is not None and name != "poisson" and given["sd"] is None:
        raise refusal("sd", f'distribution="{name}" needs sd')
    return name


def parts(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The arguments of the native `from_arrays`, from those of the public one."""
    costs, demand = given["costs"], floats("demand", given["demand"])
    if type(costs) is not np.ndarray or costs.dtype not in _READ_IN_PLACE:
        costs = floats("costs", costs)
    if costs.ndim != 2 or not costs.size:
        wanted = "give a row for each source and a column for each destination"
        raise refusal("costs", f"costs has the shape {costs.shape}; {wanted}")
    m, n = costs.shape
    grids = {"costs": _contiguous(costs)}
    vectors: dict[str, Floats] = {}
    for keywords, shape, each, into in [
        (_BY_SOURCE, (m,), "source", vectors),
        (_BY_DESTINATION, (n,), "destination", vectors),
        (_BY_LANE, (m, n), "lane", grids),
    ]:
        for keyword in keywords:
            if given[keyword] is not None or keyword == "stock":
                into[keyword] = shaped(keyword, given[keyword], shape, each)
    if demand.ndim == 2:
        count, weights = max(len(demand), 1), given["weights"]
        grids["demand"] = shaped("demand", demand, (count, n), "scenario and destination")
        vectors["weights"] = shaped(
            "weights", 1 if weights is None else weights, (count,), "scenario"
        )
        _labels(given, "scenarios", count, {"demand": (0,), "weights": (0,)}, {})
    else:
        vectors["demand"] = shaped("demand", demand, (n,), "destination")
    for keyword in ("surplus_compensation", "scope"):
        if given[keyword] is not None and given["compensation"] is None:
            raise refusal(keyword, f"{keyword} needs compensation")
    scope = str(given["scope"] or "affected").lower()
    if scope not in ("affected", "all"):
        raise refusal("scope", 'scope must be "affected" or "all"')
    rows = dict.fromkeys(("costs", *_BY_LANE, *_BY_SOURCE), (0,))
    columns = dict.fromkeys(("costs", *_BY_LANE, "demand", *_BY_DESTINATION), (-1,))
    fields: dict[str, Any] = {
        "name": None if given["name"] is None else label(given["name"]),
        "sources": _names(given, "sources", m, rows),
        "destinations": _names(given, "destinations", n, columns | dict.fromkeys(_SQUARES, (0, 1))),
        "vectors": {keyword: values.tolist() for keyword, values in vectors.items()},
        "squares": {own: square(own, given[own]) for own in _SQUARES if given[own] is not None},
        "distribution": _distribution(given, demand.ndim == 2),
        "reaches_all": scope == "all",
        "ship_all_stock": switch("ship_all_stock", given["ship_all_stock"]),
        "whole_units": switch("whole_units", given["whole_units"]),
    }
    for own in ("pack", "cvar_weight", "cvar_level"):
        fields[own] = None if given[own] is None else shaped(own, given[own], (), "problem").item()
    if given["cvar_weight"] is None and given["cvar_level"] is not None:
        raise refusal("cvar_level", "cvar_level needs cvar_weight, which may be 0")
    return fields, grids
