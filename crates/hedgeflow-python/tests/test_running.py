"""A solve beside the rest of the interpreter. These test what ends a solve, and not how soon."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import hedgeflow as hf

TIME_LIMIT = 120


@pytest.fixture
def bakery(fixtures):
    return hf.read(fixtures / "bakery.ron")


def solve_endlessly(**keywords):
    """No sample gives so narrow an interval. With a few places it would stall within seconds."""
    means = [100 + at for at in range(400)]
    problem = hf.Problem.from_arrays(
        [[1] * len(means)], stock=[10**6], demand=means, sd=20, shortage_cost=9, surplus_cost=1
    )
    limits = {"max_iterations": 10**9, "time_limit": TIME_LIMIT}
    return hf.solve(problem, method="gradient", interval_width=1e-9, **limits, **keywords)


def is_busy():
    before, pause = time.process_time(), 0.2
    time.sleep(pause)
    return time.process_time() - before > pause / 4


@contextmanager
def ended_by(exception):
    """The block raises, and the solve's own threads stop, without the help of the time limit."""
    deadline = time.monotonic() + TIME_LIMIT
    with pytest.raises(exception):
        yield
    while is_busy() and time.monotonic() < deadline:
        pass
    assert time.monotonic() < deadline, "only the time limit ended it"


def test_another_thread_runs_and_its_ctrl_c_stops_the_solve(bakery, ctrl_c):
    """With no progress to report, the timer's thread can only run if the interpreter is free."""
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with ended_by(KeyboardInterrupt):
        timer.start()
        solve_endlessly()
    assert hf.solve(bakery).status == "solved"


def test_an_exception_from_progress_ends_the_solve():
    def watch(step):
        assert threading.current_thread() is threading.main_thread()
        if step.iteration == 3:
            raise ZeroDivisionError

    with ended_by(ZeroDivisionError):
        solve_endlessly(progress=watch)


def test_progress_tells_of_every_step_and_only_on_request(bakery, capfd):
    steps = []
    result = hf.solve(bakery, method="gradient", progress=steps.append)
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))
    assert capfd.readouterr() == ("", "")
    hf.solve(bakery, method="gradient", progress=True)
    out, err = capfd.readouterr()
    assert not out and err.split("\r")[-1].startswith(f"gradient step {result.iterations}, cost 29")


def test_threads_share_a_problem(bakery):
    with ThreadPoolExecutor(4) as pool:
        costs = pool.map(
            lambda threads: hf.solve(bakery, threads=threads).expected_cost, [1, 2, 3, 4]
        )
    assert set(costs) == {hf.solve(bakery).expected_cost}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_new_process_solves_after_this_one_has(start, fixtures):
    problem = hf.read(fixtures / "grocer", missing="zero")
    cost = hf.solve(problem).expected_cost
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.apply_async(hf.solve, (problem,)).get(120).expected_cost == cost
