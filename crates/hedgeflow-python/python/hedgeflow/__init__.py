"""Decide how much to ship from each source to each destination before demand is known.

    >>> import hedgeflow as hf
    >>> problem = hf.Problem.from_arrays([[2.0]], stock=200, demand=100, sd=20, shortage_cost=8)
    >>> round(hf.solve(problem).expected_cost, 2)
    250.84

`read` takes files and data frames, `solve` finds the best plan, and `evaluate` costs any other.
Notes on what was read go to the logger "hedgeflow", and doubts are a `HedgeflowWarning`.
"""

from hedgeflow._errors import (
    Fault,
    HedgeflowError,
    HedgeflowWarning,
    InfeasibleError,
    InputError,
    SolveError,
)
from hedgeflow._lcp import LcpResult, solve_lcp
from hedgeflow._native import VERSION
from hedgeflow._problem import Problem
from hedgeflow._progress import Progress
from hedgeflow._reading import read
from hedgeflow._result import Result
from hedgeflow._solving import evaluate, solve

__version__: str = VERSION
del VERSION

__all__ = [
    "Fault",
    "HedgeflowError",
    "HedgeflowWarning",
    "InfeasibleError",
    "InputError",
    "LcpResult",
    "Problem",
    "Progress",
    "Result",
    "SolveError",
    "evaluate",
    "read",
    "solve",
    "solve_lcp",
]

# Tracebacks, help and pickles then use the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
