"""A problem that has passed every check."""

from __future__ import annotations

import html
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from hedgeflow import _documents, _keywords, _native
from hedgeflow._errors import note, warn
from hedgeflow._keywords import Path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hedgeflow._native import _Said


def as_html(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"


class Problem:
    """One product's problem, or several products and the limits that they share.

    Make one with `read`, `Problem.from_dict` or `Problem.from_arrays`. It cannot be changed, so
    threads may share it. It pickles for other processes of the same version; to keep it, `save` it.
    """

    understood: tuple[str, ...]
    """Which table and which column was taken for what."""
    notes: tuple[str, ...]
    """What was assumed or left out on the way."""
    warnings: tuple[str, ...]
    """What looks like a slip. Each was also raised as a `HedgeflowWarning`."""

    def __init__(self, job: _native.Job, said: _Said, library: str | None = None) -> None:
        self._job, self._library = job, library
        self._inputs = [os.path.abspath(path) for path in said["inputs"]]
        self.understood, self.notes = tuple(said["understood"]), tuple(said["notes"])
        self.warnings = tuple(said["warnings"])
        note(self.understood + self.notes)
        warn(self.warnings)

    @classmethod
    def from_dict(
        cls,
        document: Mapping[str, Any],
        *,
        ship_all_stock: bool = False,
        whole_units: bool = False,
        pack: float | None = None,
        scope: Literal["affected", "all"] | None = None,
        cvar_weight: float | None = None,
        cvar_level: float | None = None,
    ) -> Problem:
        """Take a dict in the shape of a JSON problem file. NumPy's arrays and numbers may be in it.

        The keywords are those of `read`, and hold whatever the dict says. Raises `InputError`.
        """
        model = {"ship_all_stock": ship_all_stock, "whole_units": whole_units}
        risk = {"cvar_weight": cvar_weight, "cvar_level": cvar_level}
        reading = _keywords.reading(model | risk | {"pack": pack, "scope": scope})
        return cls(*_native.read(_documents.text(document, "the problem"), [], reading))

    @classmethod
    def from_arrays(
        cls,
        costs: ArrayLike,
        *,
        stock: ArrayLike,
        demand: ArrayLike,
        sd: ArrayLike | None = None,
        distribution: str | None = None,
        weights: ArrayLike | None = None,
        shortage_cost: ArrayLike | None = None,
        surplus_cost: ArrayLike | None = None,
        leftover_cost: ArrayLike | None = None,
        on_hand: ArrayLike | None = None,
        min_service: ArrayLike | None = None,
        max_delivery: ArrayLike | None = None,
        cost_sd: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        correlation: ArrayLike | None = None,
        compensation: ArrayLike | None = None,
        surplus_compensation: ArrayLike | None = None,
        scope: Literal["affected", "all"] | None = None,
        ship_all_stock: bool = False,
        whole_units: bool = False,
        pack: float | None = None,
        cvar_weight: float | None = None,
        cvar_level: float | None = None,
        sources: Iterable[Any] | None = None,
        destinations: Iterable[Any] | None = None,
        name: str | None = None,
    ) -> Problem:
        """Take one product's problem as lists, or as arrays of any order and number type.

        One number stands for every source, destination or lane. Arrays are matched by position, so
        the labels of any pandas objects must be in one order.

        Args:
            costs: A row for each source and a column for each destination. NaN, infinity or a
                masked cell closes that lane.
            stock, leftover_cost: For each source.
            demand: The mean at each destination, which is fixed demand if there is no `sd`. Or a
                row of demands for each scenario, which `weights` may weigh.
            sd, distribution: The spread of each demand, and its kind: "normal" (the default),
                "lognormal", "gamma", "negative-binomial", or "poisson", which takes no `sd`.
            shortage_cost, min_service, max_delivery: For each destination; NaN is none. Fixed
                demand with no shortage cost must be met.
            surplus_cost, on_hand: For each destination.
            cost_sd, capacity, gain: For each lane. A capacity of NaN is no limit.
            correlation, compensation, surplus_compensation: Square, with a row for each
                destination. SciPy's sparse matrices are taken too.
            scope, ship_all_stock, whole_units, pack, cvar_weight, cvar_level: As in `read`.
            sources, destinations: Their names. The default is the labels of any pandas objects,
                or else S0, S1, ... and D0, D1, ...
            name: The title of the summary and the report.

        Raises:
            InputError: It names the keyword and the index of each fault.
        """
        given = dict(locals())
        from hedgeflow import _arrays

        return cls(*_native.from_arrays(*_arrays.parts(given)))

    def to_dict(self) -> dict[str, Any]:
        """The problem in the shape of its JSON file, which `from_dict` takes."""
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := os.path.join(folder, "problem.json"))
            with open(path, encoding="utf-8") as file:
                document: dict[str, Any] = json.load(file)
        return document

    def save(
        self, path: Path, *, scenarios: int | None = None, seed: int = 1, force: bool = False
    ) -> None:
        """Write it as .ron, .json, .xlsx, .mps or .smps; or with no extension, as a folder of CSVs.

        MPS and SMPS draw `scenarios` (default 100) of demand that is not finite, from `seed`.
        Without `force`, it replaces no file but an earlier export. A file that the problem was read
        from is never written over.
        """
        keywords = _keywords.keywords({"scenarios": scenarios, "seed": seed, "force": force})
        note(filter(None, [self._job.save(_keywords.path("path", path), self._inputs, keywords)]))

    def _check_outputs(
        self, plans: list[str], reports: list[str], inputs: list[str], force: bool
    ) -> None:
        self._job.check_outputs(plans, reports, inputs, _keywords.switch("force", force))

    def __repr__(self) -> str:
        return self._job.text().rstrip()

    def _repr_html_(self) -> str:
        return as_html(repr(self))
