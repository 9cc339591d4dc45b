"""From files and frames to a problem."""

from collections.abc import Mapping
from typing import Any, Literal

from hedgeflow import _keywords, _native
from hedgeflow._errors import InputError, refusal
from hedgeflow._keywords import Choices, Conditions, Path
from hedgeflow._problem import Problem

_ROLES = (
    *("sources", "warehouses", "destinations", "lanes", "products", "shared_limits"),
    *("history", "forecast", "compensation", "surplus_compensation", "correlation"),
)


def table(given: Any, name: str, keyword: str, libraries: list[str]) -> str | _native.Table:
    """A path or a frame, as the reader takes it. A frame's library is added to the list."""
    if _keywords.is_path(given):
        return _keywords.path(keyword, given)
    # The libraries of frames take longer to import than the command takes to run.
    from hedgeflow import _frames

    typed, library = _frames.table(given, name, keyword)
    libraries.append(library)
    return typed


def _named(frames: Mapping[Any, Any], libraries: list[str]) -> list[_native.Table]:
    tables = []
    for name, frame in frames.items():
        is_plain = isinstance(frame, str | int | float | list | dict | None)
        own = None if is_plain else table(frame, str(name), "problem", libraries)
        if not isinstance(own, _native.Table):
            advice = "for a dict in the shape of a JSON file, use Problem.from_dict"
            raise refusal("problem", f"{name!r} in the dict is not a data frame; {advice}")
        tables.append(own)
    return tables


def read(
    problem: Path | Mapping[str, Any] | Any = None,
    *,
    sources: Any = None,
    warehouses: Any = None,
    destinations: Any = None,
    lanes: Any = None,
    products: Any = None,
    shared_limits: Any = None,
    history: Any = None,
    forecast: Any = None,
    compensation: Any = None,
    surplus_compensation: Any = None,
    correlation: Any = None,
    column: Choices | None = None,
    where: Conditions | None = None,
    sheet: str | None = None,
    period: Literal["day", "week", "month"] | None = None,
    negative: Literal["zero"] | None = None,
    coverage: float | None = None,
    stock: float | None = None,
    freight: float | None = None,
    cost_per_km: float | None = None,
    fit: Literal["normal", "lognormal", "gamma", "poisson", "negative-binomial"] | None = None,
    missing: Literal["zero", "drop"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    shortage_cost: float | None = None,
    surplus_cost: float | None = None,
    leftover_cost: float | None = None,
    on_hand: float | None = None,
    min_service: float | None = None,
    max_delivery: float | None = None,
    cost_sd: float | None = None,
    capacity: float | None = None,
    gain: float | None = None,
    ship_all_stock: bool = False,
    whole_units: bool = False,
    pack: float | None = None,
    scope: Literal["affected", "all"] | None = None,
    cvar_weight: float | None = None,
    cvar_level: float | None = None,
) -> Problem:
    """Read a problem from files and data frames, by the same rules as the command.

    Each table is a path, or a frame of pandas, polars or Arrow. Results come back as frames of the
    library of the first one.

    Args:
        problem: A RON or JSON problem, a workbook or a folder of tables. Or a tableau or one long
            table. Or a dict of frames by name, as the sheets of a workbook are.
        sources, warehouses, destinations: A row for each place.
        lanes: A list or a grid of costs.
        products, shared_limits: A row for each product, and for each limit that they share.
        history: Past demand, long or wide. Each period is a scenario.
        forecast: Future demand, as quantiles, intervals or sample paths.
        compensation, surplus_compensation, correlation: A grid, or a list of pairs.
        column: Which column is a field, as in {"stock": "Qty on site", "ignore": ["Note", "Id"]}.
        where: The rows to keep in each table that has the column, as in {"Region": ["N", "W"]}.
            A heading may end in !=, <, <=, > or >=, as in {"Week>=": 3}. The command's conditions
            are taken too, as in "Week>=3" or a list of those.
        sheet: The only sheet of a workbook to read.
        period: What to sum the history to. A part period at either end is left out.
        negative: What a period of net returns means: no demand.
        coverage: The share that a forecast's interval covers, where its headings do not say.
        stock: With no table of sources, there is one source with this stock.
        freight: With no table of lanes, every lane is open at this cost.
        cost_per_km: With no costs for the lanes, they come from latitudes and longitudes.
        fit: A distribution to fit to the history.
        missing: What a hole in the history means: nothing sold, or a period to leave out.
        decimal: The decimal mark, where text such as 1,234 leaves it open.
        encoding: That of a file that is not UTF-8 or UTF-16, such as "windows-1250".
        shortage_cost, surplus_cost, leftover_cost, on_hand, min_service, max_delivery, cost_sd,
            capacity, gain: The value wherever a table has no such column or cell. One that
            fills no cell is an error.
        ship_all_stock: Every source must ship everything.
        whole_units, pack: Every shipment is a whole number, or a whole multiple of `pack`.
        scope: Who takes part in the compensation: those short or over, or every destination.
        cvar_weight: How much the worst outcomes count beside the mean, from 0 to 1.
        cvar_level: Where the worst outcomes start. The default, 0.95, is the worst 5%.

    Raises:
        InputError: It names the table, row, column and keyword of each fault.
    """
    given = dict(locals())
    del given["problem"]
    libraries: list[str] = []
    origin: str | _native.Table | list[_native.Table] | None = None
    if isinstance(problem, Mapping):
        origin = _named(problem, libraries)
    elif problem is not None:
        origin = table(problem, "problem", "problem", libraries)
    named = [(role, given.pop(role)) for role in _ROLES]
    tables = [(role, table(own, role, role, libraries)) for role, own in named if own is not None]
    if not origin and not tables:
        raise InputError("give a problem, or its tables as sources, destinations and lanes")
    job, said = _native.read(origin, tables, _keywords.reading(given))
    return Problem(job, said, next(iter(libraries), None))
