"""Times one peer's solver alone: peers.py PEER QUESTION ANSWER.

QUESTION holds arrays of doubles, each after its length. ANSWER gets the median time and then the
solution. Lanes are in order of destination and then source. Each peer imports its own library,
since OR-Tools and highspy cannot share a process.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Timed = tuple[float, Array]


class Transport(NamedTuple):
    costs: Array
    stock: Array
    mean: Array
    sd: Array
    shortage: Array
    surplus: Array
    scenarios: Array
    matrix: Array
    aversion: Array


class Program(NamedTuple):
    """Each variable runs from 0 to its width, and each row is at most its limit or equal to it."""

    costs: Array
    widths: Array
    limits: Array
    is_equal: Array
    rows: Array
    columns: Array
    values: Array

    def matrix(self) -> Any:
        from scipy import sparse

        places = (self.rows.astype(int), self.columns.astype(int))
        return sparse.csc_matrix((self.values, places), (len(self.limits), len(self.costs)))


def repeat(solve: Callable[[], Any], seconds: float) -> tuple[float, Any]:
    """The median time over at least three runs, and the last result."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        started = time.perf_counter()
        result = solve()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def quantecon(arrays: list[Array]) -> Timed:
    from quantecon.optimize import lcp_lemke

    entries, q = arrays
    matrix = entries.reshape(len(q), len(q)).T.copy()
    lcp_lemke(matrix, q)
    seconds, result = repeat(lambda: lcp_lemke(matrix, q), 0.2)
    return seconds, result.z


def pot(arrays: list[Array]) -> Timed:
    """Demand is fixed at its mean, scaled to take all the stock. The faster way round counts."""
    import ot

    problem = Transport(*arrays)
    demand = problem.mean * problem.stock.sum() / problem.mean.sum()
    tall = problem.costs.reshape(len(demand), -1)
    wide = tall.T.copy()
    options = {"numItermax": 10**9, "check_marginals": False}
    one, flows = repeat(lambda: ot.emd(demand, problem.stock, tall, **options), 1.0)
    other, _ = repeat(lambda: ot.emd(problem.stock, demand, wide, **options), 1.0)
    return min(one, other), flows.ravel()


def lemon(arrays: list[Array]) -> Timed:
    """The faster of network simplex and cost scaling, in hundredths of a unit. It has no gains."""
    from pylmcf import pylmcf_cpp

    supplies, tails, heads, capacities, costs = arrays
    supply = np.rint(100 * supplies).astype(np.int64)
    supply = np.append(supply, -supply.sum())
    room = np.minimum(100 * capacities, np.abs(supply).sum())
    order = np.lexsort((heads, tails))
    arcs = [np.rint(column[order]).astype(np.int64) for column in (tails, heads, room, 1e4 * costs)]
    best = np.inf
    for method in (pylmcf_cpp.lmcf, pylmcf_cpp.lmcf_cost_scaling):
        solve = partial(method, supply, *arcs)
        started = time.perf_counter()
        solve()
        seconds = time.perf_counter() - started
        # A run of over a second is steady enough, and one twice the best cannot win.
        best = min(best, repeat(solve, 0.5)[0] if seconds < min(1, 2 * best) else seconds)
    return best, np.zeros(0)


def ortools(arrays: list[Array]) -> Timed:
    """One arc to a sink for each of 100 equally likely slices of each demand, and one beyond."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
    from scipy.special import ndtri

    problem, slices, unit, price_unit = Transport(*arrays), 100, 1e3, 1e5
    m, n = len(problem.stock), len(problem.mean)
    supply = np.rint(problem.stock * unit).astype(np.int64)
    scores = ndtri((np.arange(slices) + 0.5) / slices)
    ends = np.rint(np.maximum(problem.mean[:, None] + problem.sd[:, None] * scores, 0) * unit)
    widths = np.diff(ends, prepend=0, append=supply.sum())
    shares = np.arange(slices + 1) / slices
    slopes = (problem.shortage + problem.surplus)[:, None] * shares - problem.shortage[:, None]
    tails = np.concatenate([np.tile(np.arange(m), n), m + np.repeat(np.arange(n), slices + 1)])
    heads = np.concatenate([m + np.repeat(np.arange(n), m), np.full(widths.size, m + n)])
    capacities = np.concatenate([np.tile(supply, n), widths.ravel()]).astype(np.int64)
    costs = np.rint(np.concatenate([problem.costs, slopes.ravel()]) * price_unit).astype(np.int64)
    times = []
    for _ in range(3 if m * n < 10**6 else 1):
        network = SimpleMinCostFlow()
        network.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        network.set_nodes_supplies(np.append(np.arange(m), m + n), np.append(supply, -supply.sum()))
        started = time.perf_counter()
        if network.solve() != network.OPTIMAL:
            sys.exit("OR-Tools found no optimum")
        times.append(time.perf_counter() - started)
    flows = network.flows(np.arange(m * n)).reshape(n, m)
    return statistics.median(times), (flows * problem.stock / supply).ravel()


def extensive(problem: Transport) -> list[Array]:
    """The sampled extensive form, as a Program whose first variables are the lanes."""
    from scipy import sparse

    m, n, size = len(problem.stock), len(problem.mean), len(problem.scenarios)
    count = size // n
    levels = sparse.kron(np.ones((count, 1)), sparse.eye(n))
    if len(problem.matrix):
        rows, columns, values = problem.matrix.reshape(-1, 3).T
        matrix = sparse.coo_matrix((values, (rows.astype(int), columns.astype(int))))
        actions = sparse.kron(sparse.eye(count), matrix)
        second = [[None, -levels, -actions, None], [None, levels, None, -actions]]
        ends, is_equal = np.concatenate([-problem.scenarios, problem.scenarios]), np.zeros(2 * size)
    else:
        second = [[None, levels, sparse.eye(size), -sparse.eye(size)]]
        ends, is_equal = problem.scenarios, np.ones(size)
    first = [
        [sparse.kron(np.ones((1, n)), sparse.eye(m)), None, None, None],
        [sparse.kron(sparse.eye(n), np.ones((1, m))), -sparse.eye(n), None, None],
    ]
    entries = sparse.bmat(first + second, format="coo")
    entries.eliminate_zeros()
    prices = [np.tile(price, count) / count for price in (problem.shortage, problem.surplus)]
    costs = np.concatenate([problem.costs, np.zeros(n), *prices])
    limits = np.concatenate([problem.stock, np.zeros(n), ends])
    kinds = np.concatenate([np.ones(m + n), is_equal])
    if len(problem.aversion):
        # Rockafellar and Uryasev's form. No second stage costs less than 0, so the edge need not.
        weight, level = problem.aversion
        each = [sparse.kron(sparse.eye(count), [own]) for own in (problem.shortage, problem.surplus)]
        stages = sparse.hstack([sparse.coo_matrix((count, m * n + n)), *each])
        tail = sparse.hstack([np.ones((count, 1)), sparse.eye(count)])
        entries = sparse.bmat([[entries, None], [stages, -tail]], format="coo")
        entries.eliminate_zeros()
        costs[m * n + n :] *= 1 - weight
        costs = np.concatenate([costs, [weight], np.full(count, weight / (1 - level) / count)])
        limits, kinds = np.append(limits, np.zeros(count)), np.append(kinds, np.zeros(count))
    widths = np.full(len(costs), np.inf)
    return [costs, widths, limits, kinds, entries.row, entries.col, entries.data]


def on_scenarios(peer: Callable[[list[Array]], Timed], arrays: list[Array]) -> Timed:
    problem = Transport(*arrays)
    seconds, values = peer(extensive(problem))
    return seconds, values[: len(problem.costs)]


def run_highs(costs: Array, widths: Array, matrix: Any, limits: list[Array]) -> Timed:
    """By interior point, and then by simplex for at most as long."""
    import highspy

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = costs
    program.col_lower_ = np.zeros(len(costs))
    program.col_upper_ = widths
    program.row_lower_, program.row_upper_ = limits
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    best: Timed = (600.0, np.zeros(0))
    for method in ("ipm", "simplex"):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("solver", method)
        solver.setOptionValue("time_limit", best[0])
        solver.passModel(program)
        started = time.perf_counter()
        solver.run()
        seconds = time.perf_counter() - started
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal and seconds < best[0]:
            best = seconds, np.array(solver.getSolution().col_value)
    return best


def highs_lp(arrays: list[Array]) -> Timed:
    program = Program(*arrays)
    limits = [np.where(program.is_equal > 0, program.limits, -np.inf), program.limits]
    return run_highs(program.costs, program.widths, program.matrix(), limits)


def clarabel_lp(arrays: list[Array]) -> Timed:
    """To the gap that we prove. Bounds are rows, since it has no other."""
    import clarabel
    from scipy import sparse

    program = Program(*arrays)
    equal, boxed, count = program.is_equal > 0, np.isfinite(program.widths), len(program.costs)
    rows, unit = program.matrix().tocsr(), sparse.eye(count, format="csr")
    matrix = sparse.vstack([rows[equal], rows[~equal], unit[boxed], -unit], format="csc")
    ends = [program.limits[equal], program.limits[~equal], program.widths[boxed], np.zeros(count)]
    equalities = int(equal.sum())
    others = matrix.shape[0] - equalities
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(others)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel = False, 1e-6
    square, limits = sparse.csc_matrix((count, count)), np.concatenate(ends)
    started = time.perf_counter()
    found = clarabel.DefaultSolver(square, program.costs, matrix, limits, cones, settings).solve()
    seconds = time.perf_counter() - started
    return (seconds if "Solved" in str(found.status) else np.inf), np.array(found.x)


def main(peer: str, question: str, answer: str) -> None:
    numbers, arrays = np.fromfile(question), []
    while len(numbers):
        array, numbers = np.split(numbers[1:], [int(numbers[0])])
        arrays.append(array)
    peers: dict[str, Callable[[list[Array]], Timed]] = {
        "quantecon": quantecon,
        "pot": pot,
        "lemon": lemon,
        "ortools": ortools,
        "highs": partial(on_scenarios, highs_lp),
        "clarabel": partial(on_scenarios, clarabel_lp),
        "highs-lp": highs_lp,
        "clarabel-lp": clarabel_lp,
    }
    seconds, values = peers[peer](arrays)
    np.append(seconds, values).tofile(answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
