"""Finds the best plan, or costs any other."""

from __future__ import annotations

import datetime
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal

from hedgeflow import _dask, _documents, _keywords, _native, _reading
from hedgeflow._errors import InputError, note, refusal, warn
from hedgeflow._keywords import Choices, Conditions, Path
from hedgeflow._problem import Problem
from hedgeflow._progress import Progress, watching
from hedgeflow._result import Result, axes

if TYPE_CHECKING:
    from distributed import Client


def _checked(problem: Any, compare: Any) -> Problem:
    _keywords.switch("compare", compare)
    if isinstance(problem, Problem):
        return problem
    if not _keywords.is_path(problem):
        kind, advice = type(problem).__name__, "make one with read, from_dict or from_arrays"
        raise refusal("problem", f"problem must be a Problem, and is a {kind}; {advice}")
    return _reading.read(problem)


def _paths(keyword: str, given: Any) -> list[str]:
    many = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [_keywords.path(keyword, own) for own in many]


def _weights(given: Any) -> _keywords.Keywords:
    if given is None:
        return []
    weights = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not weights:
        raise refusal("frontier_weights", "frontier_weights must be a list, such as [0, 0.5, 1]")
    return [("frontier_weights", _keywords.label(own)) for own in weights]


def _write(result: Result, outputs: list[str], reports: list[str]) -> None:
    """The paths have been checked. Each is tried, whatever became of the others."""
    failures = []
    for write, paths in [(result._found.save, outputs), (result._found.report, reports)]:
        for path in paths:
            try:
                write(path)
            except (OSError, InputError) as error:
                failures.append(error)
    if failures:
        raise failures[0]


def solve(
    problem: Problem | Path,
    *,
    method: Literal["auto", "exact", "hybrid", "gradient", "extensive"] = "auto",
    tolerance: float | None = None,
    scenarios: int | None = None,
    max_iterations: int | None = None,
    lcp: Literal["auto", "lemke", "pgs", "pivot"] = "auto",
    lp: Literal["embedded", "cbc", "glpk"] = "embedded",
    seed: int = 1,
    threads: int | None = None,
    time_limit: float | datetime.timedelta | None = None,
    epsilon: float | None = None,
    step: float | None = None,
    interval_width: float | None = None,
    differences: bool = False,
    difference_step: float | None = None,
    initial_samples: int | None = None,
    gamma: float | None = None,
    beta: float | None = None,
    compare: bool = False,
    frontier: bool = False,
    frontier_weights: Iterable[float] | None = None,
    output: Path | Sequence[Path] | None = None,
    report: Path | None = None,
    force: bool = False,
    progress: bool | Callable[[Progress], object] = False,
    client: Client | None = None,
) -> Result:
    """Find the plan with the least expected cost, or the least objective if risk has weight.

    Other threads run meanwhile, and Ctrl-C raises `KeyboardInterrupt`. A solve that ends early
    returns its best plan with the status "stopped", and gives a `HedgeflowWarning`.

    Args:
        problem: A `Problem`, or a path to read one from.
        method: "auto" is exact, or hybrid where destinations affect each other.
        tolerance: The gap at which to stop, as a share of the cost. The default for hybrid is 1e-4,
            or 1e-3 where the recourse jumps; under shared limits it is 1e-6, or 1e-3 in packs.
            With a `cvar_weight` it is 1e-4, or 1e-3 for each of sampling, packs and jumps.
        scenarios: How many the extensive method draws of demand that is not finite.
        max_iterations: The most steps or rounds (default 10,000).
        lcp, lp: What solves the second stage, and what solves linear programs.
        seed: The seed of every sample.
        threads: How many to use (default: every core). The result does not depend on it.
        time_limit: Stop after this many seconds, with the best plan so far.
        epsilon, step, interval_width, differences, difference_step, initial_samples, gamma, beta:
            The inputs of the gradient method. Each default comes from the data.
        compare: Also work out `Result.risk` and `Result.comparison`.
        frontier: Also work out `Result.frontier`: the best plans for a range of weights on the
            worst outcomes.
        frontier_weights: Those weights (default 0, 0.1, 0.25, 0.5, 0.75 and 1).
        output, report: Where to `Result.save` and `Result.report`. They are checked first.
        force: Let those replace a read-only file, or one that is not an earlier plan or report.
        progress: True shows a line on stderr. A function is called with each `Progress`, on this
            thread; an exception from it ends the solve.
        client: A Dask client, whose workers then share the products between them.

    Raises:
        InputError: A keyword is wrong, or the method cannot take this problem.
        InfeasibleError: No plan keeps to every limit.
        SolveError: The solve failed, or was stopped before it had any plan.
    """
    given = dict(locals())
    own = {"problem", "compare", "frontier_weights", "progress", "client"}
    own |= {"output", "report", "force"}
    keywords = _keywords.keywords({name: given[name] for name in given if name not in own})
    keywords += _weights(frontier_weights)
    problem, started = _checked(problem, compare), time.perf_counter()
    outputs, reports = _paths("output", output), _paths("report", report)
    problem._check_outputs(outputs, reports, problem._inputs, force)
    with ExitStack() as stack:
        watcher = stack.enter_context(watching(progress))
        cluster = None if client is None else stack.enter_context(_dask.cluster(client, keywords))
        found, notes = _native.solve(problem._job, keywords, watcher, cluster)
    note(notes)
    result = Result(found, problem, keywords, problem._library, problem._inputs)
    has_frontier, has_comparison = frontier or frontier_weights is not None, compare or reports
    for is_asked, analyse in [
        (has_frontier, _native.Found.with_frontier),
        (has_comparison, _native.Found.compared),
        (has_frontier or has_comparison, _native.Found.bettered),
    ]:
        if is_asked:
            result = result._extended(analyse, time.perf_counter() - started)
    if result.status == "stopped":
        warn([f"the solve stopped early ({result.reason}), so a better plan may exist"])
    _write(result, outputs, reports)
    return result


def evaluate(
    problem: Problem | Path,
    plan: Result | Path | Mapping[str, Any] | Any,
    *,
    column: Choices | None = None,
    where: Conditions | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    lcp: Literal["auto", "lemke", "pgs", "pivot"] = "auto",
    lp: Literal["embedded", "cbc", "glpk"] = "embedded",
    seed: int = 1,
    threads: int | None = None,
    time_limit: float | datetime.timedelta | None = None,
    compare: bool = False,
    report: Path | None = None,
    force: bool = False,
) -> Result:
    """Cost any plan, with its service and its risk.

    Args:
        problem: A `Problem`, or a path to read one from.
        plan: A `Result` or its dict; a frame, file or list of dicts of from, to and quantity; or for
            one product, a matrix with a row for each source and a column for each destination.
        column, where, sheet, decimal, encoding: How to read the plan, as in `read`.
        lcp, lp, seed, threads, time_limit, report, force: As in `solve`.
        compare: Also solve the problem, so that the summary says what the best plan would save.

    Raises:
        InputError: The plan cannot be read, or breaks one of the problem's limits.
    """
    reading = _keywords.reading(
        {"column": column, "where": where, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    )
    keywords = _keywords.keywords(
        {"lcp": lcp, "lp": lp, "seed": seed, "threads": threads, "time_limit": time_limit}
    )
    problem, started = _checked(problem, compare), time.perf_counter()
    reports = _paths("report", report)
    inputs = problem._inputs.copy()
    if _keywords.is_path(plan):
        inputs.append(os.path.abspath(_keywords.path("plan", plan)))
    problem._check_outputs([], reports, inputs, force)
    libraries = [problem._library] if problem._library else []
    found, said = _native.evaluate(problem._job, _plan(problem, plan, libraries), reading, keywords)
    note(said["understood"] + said["notes"])
    warn(said["warnings"])
    result = Result(found, problem, keywords, next(iter(libraries), None), inputs)
    if compare or reports:
        result = result._extended(_native.Found.compared, time.perf_counter() - started)
    _write(result, [], reports)
    return result


def _plan(problem: Problem, plan: Any, libraries: list[str]) -> bytes | str | _native.Table:
    if isinstance(plan, Result):
        return plan._found.json().encode()
    if isinstance(plan, list) and all(isinstance(own, Mapping) for own in plan):
        plan = {"shipments": plan}
    elif isinstance(plan, list | tuple) or hasattr(plan, "__array_interface__"):
        from hedgeflow import _arrays

        rows, columns = axes(problem)
        matrix = _arrays.shaped("plan", plan, (len(rows), len(columns)), "lane")
        sent = zip(*matrix.nonzero(), strict=True)
        plan = {
            "shipments": [
                {"from": rows[i], "to": columns[j], "quantity": matrix[i, j]} for i, j in sent
            ]
        }
    if isinstance(plan, Mapping):
        return _documents.text(plan, "the plan")
    return _reading.table(plan, "plan", "plan", libraries)
