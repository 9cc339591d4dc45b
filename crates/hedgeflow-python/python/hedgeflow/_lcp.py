"""One linear complementarity problem."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

from hedgeflow import _keywords, _native
from hedgeflow._errors import refusal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class LcpResult:
    """What `solve_lcp` returns. Its fields are those of `hedgeflow lcp --json`."""

    status: Literal["solved", "infeasible", "stopped"]
    """A solution is checked before it is called solved, and so is a certificate."""
    reason: str | None
    """Why the solver gave up, if it did."""
    solver: str
    z: NDArray[np.float64] | None
    """The solution, if one was found."""
    w: NDArray[np.float64] | None
    """M z + q."""
    residual: float | None
    certificate: NDArray[np.float64] | None
    """If it is infeasible, a y >= 0 with y M <= 0 and y q < 0."""
    iterations: int
    solve_seconds: float

    def to_dict(self) -> dict[str, Any]:
        """All of it, with lists for arrays."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: own.tolist() if hasattr(own, "tolist") else own for name, own in values.items()
        }


def solve_lcp(
    matrix: ArrayLike,
    q: ArrayLike,
    *,
    solver: Literal["auto", "lemke", "pgs", "pivot"] = "auto",
) -> LcpResult:
    """Find z >= 0 with w = M z + q >= 0 and w z = 0.

    `matrix` is square: lists, an array of any order and number type, or a sparse matrix of SciPy.
    A problem with no solution is a status, and no exception. Bad input raises `InputError`.
    """
    import numpy as np

    from hedgeflow import _arrays

    square, vector = _arrays.square("matrix", matrix), _arrays.floats("q", q)
    if vector.shape not in ((square[0],), (square[0], 1)):
        raise refusal("q", f"q has the shape {vector.shape}, but the matrix has {square[0]} rows")
    found = json.loads(
        _native.solve_lcp(square, vector.flatten(), _keywords.keywords({"solver": solver}))
    )
    arrays = {
        name: np.array(own, dtype=float) for name, own in found.items() if isinstance(own, list)
    }
    return LcpResult(**(found | arrays))
