"""A solve beside the rest of the interpreter. These test what ends a solve, and not how soon."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import hedgeflow as hf

ENDLESS = {"method": "gradient", "interval_width": 1e-9, "max_iterations": 10**9, "time_limit": 600}


@pytest.fixture
def bakery(fixtures):
    return hf.read(fixtures / "bakery.ron")


def test_another_thread_runs_and_its_ctrl_c_stops_the_solve(bakery, ctrl_c):
    """With no progress to report, the timer's thread can only run if the interpreter is free."""
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        hf.solve(bakery, **ENDLESS)
    assert time.monotonic() - started < ENDLESS["time_limit"], "only the time limit ended it"
    assert hf.solve(bakery).status == "solved"


def test_an_exception_from_progress_ends_the_solve(bakery):
    def watch(step):
        assert threading.current_thread() is threading.main_thread()
        if step.iteration == 3:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        hf.solve(bakery, progress=watch, **ENDLESS)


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
