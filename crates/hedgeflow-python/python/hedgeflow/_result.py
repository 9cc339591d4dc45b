"""A plan, what it costs, and how good it is known to be."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from hedgeflow import _keywords, _native
from hedgeflow._errors import InputError, warn
from hedgeflow._keywords import Keywords, Path
from hedgeflow._problem import Problem, as_html

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Analysis: TypeAlias = Callable[[_native.Found, Keywords, float], tuple[_native.Found, list[str]]]

# The columns of each frame. One with a question mark is there only if a row has it.
_HEADINGS = {
    "shipments": "product? from to mode? quantity",
    "sources": "product? name received? shipped price",
    "destinations": "product? name delivered stockout_probability fill_rate price",
    "products": "name expected_cost fill_rate cost_alone",
    "shared_limits": "from to mode? capacity used price",
    "frontier": "weight level expected_cost cvar objective gap gap_kind status",
}


def axes(problem: Problem) -> tuple[list[str], list[str]]:
    names = problem._job.axes()
    if names is None:
        cause = "products, modes, or lanes that do not lead from a source to a destination"
        raise InputError(f"a matrix cannot hold the plan of a problem with {cause}; use a frame")
    return names


class Result:
    """What `solve` and `evaluate` return. Its fields are those of the command's JSON.

    Frames are of the library that the problem was read from, or else of pandas, and names in them
    are text. It pickles for other processes of the same version; to keep it, `save` it.
    """

    problem: Problem
    """The problem that the plan is for."""

    def __init__(
        self,
        found: _native.Found,
        problem: Problem,
        keywords: Keywords,
        library: str | None,
        inputs: list[str],
    ) -> None:
        self._found, self.problem, self._keywords = found, problem, keywords
        self._library, self._inputs, self._is_compared = library, inputs, False

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_fields"}
        return state | {"_found": self._found.dump()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _found=_native.Found(state["problem"]._job, state["_found"]))

    @cached_property
    def _headline(self) -> tuple[float, bool]:
        return self._found.headline()

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return self.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """All of it, as `hedgeflow solve --json` prints it."""
        return cast("dict[str, Any]", json.loads(self._found.json()))

    @property
    def status(self) -> Literal["solved", "stopped"]:
        """Whether the method's own test passed. A plan that was stopped still keeps every limit."""
        return "stopped" if self._headline[1] else "solved"

    @property
    def reason(self) -> str | None:
        """Why it stopped early, if it did."""
        return self._fields.get("reason")

    @property
    def expected_cost(self) -> float:
        """The plan's expected cost."""
        return self._headline[0]

    @property
    def cost_interval(self) -> tuple[float, float]:
        """The 95% interval of that cost. Both ends equal it unless it was sampled."""
        low, high = self._fields["cost_interval"]
        return low, high

    @property
    def objective(self) -> float:
        """What was made least: the expected cost, unless the problem has a `cvar_weight`.

        The gap, the lower bound and the prices refer to it.
        """
        return float(self._fields["objective"])

    @property
    def objective_interval(self) -> tuple[float, float]:
        """Its 95% interval. Both ends equal it unless it was sampled."""
        low, high = self._fields["objective_interval"]
        return low, high

    @property
    def cvar(self) -> float | None:
        """The mean cost of the worst outcomes, if they have any weight."""
        return cast("float | None", self._fields.get("risk_aversion", {}).get("cvar"))

    @property
    def costs(self) -> dict[str, float]:
        """The parts of the expected cost: transport, leftover, shortage and surplus."""
        return dict(self._fields["costs"])

    @property
    def gap(self) -> float | None:
        """How much better another plan could be, as a share of the objective, if it is bounded."""
        return self._fields.get("gap")

    @property
    def gap_kind(self) -> Literal["proved", "statistical", "local"] | None:
        """How far that bound can be trusted."""
        return self._fields.get("gap_kind")

    @property
    def lower_bound(self) -> float | None:
        """An objective that no plan at all can beat, even where the gap is only local."""
        return self._fields.get("lower_bound")

    @property
    def lower_bound_kind(self) -> Literal["proved", "statistical"] | None:
        """How far the lower bound can be trusted."""
        return self._fields.get("lower_bound_kind")

    @property
    def assumptions(self) -> list[str]:
        """All that was assumed or left out, from the reading on. Saved results hold it too."""
        return list(self._fields["assumptions"])

    @property
    def method(self) -> str:
        """The method that ran."""
        return str(self._fields["method"])

    @property
    def iterations(self) -> int:
        """The steps that it took."""
        return int(self._fields["iterations"])

    @property
    def solve_seconds(self) -> float:
        """The wall time of the solve, without the reading."""
        return float(self._fields["solve_seconds"])

    @property
    def risk(self) -> dict[str, Any] | None:
        """The spread of the cost: for an evaluated plan, or with `compare=True`."""
        return dict(self._fields.get("risk", {})) or None

    @property
    def comparison(self) -> dict[str, Any] | None:
        """The saving over planning for mean demand, and the worth of a perfect forecast."""
        return dict(self._fields.get("comparison", {})) or None

    @property
    def shipments(self) -> Any:
        """A frame of from, to and quantity, with product and mode if the problem has them."""
        return self._frame("shipments")

    @property
    def sources(self) -> Any:
        """A frame of what each source ships, and the fall in cost for one more unit there."""
        return self._frame("sources")

    @property
    def destinations(self) -> Any:
        """A frame of what each destination receives, its service, and its price."""
        return self._frame("destinations")

    @property
    def products(self) -> Any:
        """A frame of each product's cost and fill rate. It is empty for one product."""
        return self._frame("products")

    @property
    def shared_limits(self) -> Any:
        """A frame of each shared limit, its use, and the fall in cost for one more unit of it."""
        return self._frame("shared_limits")

    @property
    def frontier(self) -> Any:
        """A frame of the expected cost and the CVaR for each weight. It needs `frontier=True`."""
        return self._frame("frontier")

    def _frame(self, name: str) -> Any:
        from hedgeflow import _frames

        rows = self._fields.get(name, [])
        found = {key for row in rows for key in row}
        if "product" in self._fields["sources"][0]:
            found.add("product")  # Even a frame with no rows has that column.
        kept = [own for own in _HEADINGS[name].split() if own[-1] != "?" or own[:-1] in found]
        return _frames.frame(rows, [own.rstrip("?") for own in kept], self._library or "pandas")

    def to_array(self) -> NDArray[np.float64]:
        """One product's quantities, with a row for each source and a column for each destination."""
        import numpy as np

        rows, columns = ({name: at for at, name in enumerate(own)} for own in axes(self.problem))
        quantities = np.zeros((len(rows), len(columns)))
        for sent in self._fields["shipments"]:
            quantities[rows[sent["from"]], columns[sent["to"]]] = sent["quantity"]
        return quantities

    def save(self, path: Path, *, force: bool = False) -> None:
        """Write the plan as .csv, .json or .xlsx.

        Without `force`, it replaces no file but an earlier plan. A file that was read is never
        written over.
        """
        target = _keywords.path("path", path)
        self.problem._check_outputs([target], [], self._inputs, force)
        self._found.save(target)

    def report(self, path: Path, *, force: bool = False) -> None:
        """Write the HTML report. It first works out the comparison, unless that has been done.

        Without `force`, it replaces no file but an earlier report.
        """
        target = _keywords.path("path", path)
        self.problem._check_outputs([], [target], self._inputs, force)
        compared = self if self._is_compared else self._extended(_native.Found.compared, 0.0)
        compared._found.report(target)

    def _extended(self, analyse: Analysis, seconds_spent: float) -> Result:
        """After a further analysis, in what is left of the time limit."""
        found, warnings = analyse(self._found, self._keywords, seconds_spent)
        warn(warnings)
        result = Result(found, self.problem, self._keywords, self._library, self._inputs)
        result._is_compared = self._is_compared or analyse is _native.Found.compared
        return result

    def __repr__(self) -> str:
        return self._found.text().rstrip()

    def _repr_html_(self) -> str:
        return as_html(repr(self))
