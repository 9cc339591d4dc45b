"""Products on a real cluster of two processes."""

import logging
import os
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import Client, Event, LocalCluster

import hedgeflow as hf
from hedgeflow import _dask, _native
from shapes import SHAPES, products


@contextmanager
def workers(count):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, **options) as local,
        Client(local) as own,
    ):
        yield own


@pytest.fixture(scope="module")
def client():
    """For the tests that leave both workers as they found them."""
    with workers(2) as own:
        yield own


@pytest.fixture
def expendable():
    """For one test that takes a worker away.

    A cluster cannot be shared after that. Some seconds after a loss, Dask gives up that worker's
    place for good if it is empty just then, as it is during any later loss or restart.
    """
    with workers(2) as own:
        yield own


def small(shape, seed=1, count=24):
    return hf.Problem.from_dict(products(shape, 5 * count if "slow" in shape else count, 20, seed))


def steps_run(client):
    """How many steps each worker has run. Each is two tasks."""

    return client.run(lambda dask_worker: dask_worker.state.executed_count // 2)


def executing(client):
    return client.run(lambda dask_worker: len(dask_worker.active_keys)).values()


def until(holds, failure):
    for _ in range(1200):
        if holds():
            return
        time.sleep(0.05)
    pytest.fail(failure)


def without_time(result):
    return result.to_dict() | {"solve_seconds": None}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_two_workers_agree_with_one_process(shape, seed, client):
    problem, tolerance = small(shape, seed), 1e-3 if "slow" in shape else 1e-4
    local, before = hf.solve(problem, tolerance=tolerance), steps_run(client)
    spread = hf.solve(problem, tolerance=tolerance, client=client)
    assert all(count > before[worker] + 20 for worker, count in steps_run(client).items())
    assert (spread.status, spread.gap_kind) == ("solved", "proved") and spread.gap <= tolerance
    assert spread.expected_cost == pytest.approx(local.expected_cost, rel=tolerance)
    assert spread.expected_cost * (1 - spread.gap) <= local.expected_cost
    assert hf.evaluate(problem, spread).expected_cost == pytest.approx(spread.expected_cost)
    assert (spread.shared_limits.price > 0).any()


def solve_without_a_worker(problem, client, take_away):
    """Takes one worker away at the fifth step, and checks that many rounds came after that."""
    (leaving, staying), then = client.nthreads(), {}

    def watch(step):
        if step.iteration == 5:
            then.update(steps_run(client))
            take_away(leaving)

    result = hf.solve(problem, client=client, progress=watch)
    now = steps_run(client)
    assert now[staying] > then[staying] + 20 and now.get(leaving, 0) <= then[leaving]
    return result


@pytest.mark.parametrize("shape", SHAPES)
def test_a_lost_worker_changes_nothing_but_the_time(shape, expendable):
    problem, pids = small(shape), expendable.run(os.getpid)
    whole = hf.solve(problem, client=expendable)

    def kill(worker):
        os.kill(pids[worker], signal.SIGKILL)

    assert without_time(solve_without_a_worker(problem, expendable, kill)) == without_time(whole)


def test_a_retired_worker_hands_its_part_on(expendable):
    problem = small("shelves")
    whole = hf.solve(problem, client=expendable)

    def retire(worker):
        assert expendable.retire_workers([worker], close_workers=False, remove=False)

    assert without_time(solve_without_a_worker(problem, expendable, retire)) == without_time(whole)


def test_the_data_goes_once_and_a_round_does_not_grow_with_the_products(client, caplog):
    def traffic(count):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "hedgeflow.dask"):
            hf.solve(small("shelves", count=count), client=client)
        start, *rounds = (own.args for own in caplog.records if own.name == "hedgeflow.dask")
        return start[1], max(own[1] + own[2] for own in rounds[1:-1])

    def transfers():
        return client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)

    before, (data, most), (more_data, more) = transfers(), traffic(20), traffic(200)
    assert more_data > 9 * data and more <= most < data
    assert transfers() == before


def test_products_that_share_nothing_are_spread_too(client):
    document = products("shelves", 5, 8) | {"shared_limits": []}
    document["products"][3]["compensation"] = {"matrix": np.eye(8) + 0.02}
    problem, before = hf.Problem.from_dict(document), steps_run(client)
    assert without_time(hf.solve(problem, client=client, seed=5)) == without_time(
        hf.solve(problem, seed=5)
    )
    assert all(count == before[worker] + 1 for worker, count in steps_run(client).items())


def test_refusals_are_the_same_as_in_one_process(client):
    clash, coupled = products("shelves", 4, 20), products("shelves", 4, 20)
    clash["shared_limits"][0]["capacity"] = 10
    for product in clash["products"]:
        product["destinations"][0]["min_service"] = 0.1
    coupled["products"][3]["compensation"] = {"matrix": np.eye(20) + 0.01}
    for document, keywords, kind in [
        (clash, {}, hf.InfeasibleError),
        (coupled, {}, hf.InputError),
        (coupled, {"method": "exact"}, hf.InputError),
    ]:
        messages = set()
        for own in (None, client):
            with pytest.raises(kind) as raised:
                hf.solve(hf.Problem.from_dict(document), client=own, **keywords)
            messages.add(str(raised.value))
        assert len(messages) == 1


def test_products_that_are_averse_to_risk_are_refused_by_name(client):
    problem = hf.Problem.from_dict(products("shelves", 4, 20), cvar_weight=0.5)
    with pytest.raises(hf.InputError, match="risk_aversion"):
        hf.solve(problem, client=client)


def test_a_stop_keeps_the_limits_and_an_interrupt_frees_the_workers(client, ctrl_c):
    problem = small("trucks")
    with pytest.warns(hf.HedgeflowWarning, match="stopped early"):
        stopped = hf.solve(problem, client=client, time_limit=0)
    assert hf.evaluate(problem, stopped).expected_cost == pytest.approx(stopped.expected_cost)

    with pytest.raises(KeyboardInterrupt):
        hf.solve(problem, client=client, progress=lambda _: signal.raise_signal(signal.SIGINT))
    until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)),
        "the scheduler still holds tasks",
    )


def check_made_here(problem, client):
    with pytest.warns(hf.HedgeflowWarning) as said:
        result = hf.solve(problem, client=client, time_limit=0.5)
    assert (result.status, result.reason) == ("stopped", "time_limit") and said
    assert "no worker of the cluster was free" in result.assumptions[-1]
    assert hf.evaluate(problem, result).expected_cost == pytest.approx(result.expected_cost)


@pytest.mark.parametrize("limit", [600, 1e300, float("inf")])
def test_a_time_limit_that_is_not_reached_changes_nothing(client, limit):
    problem = small("shelves")
    limited = hf.solve(problem, client=client, time_limit=limit)
    assert without_time(limited) == without_time(hf.solve(problem, client=client))


def test_the_time_limit_holds_with_no_worker():
    with workers(0) as empty:
        check_made_here(small("shelves"), empty)


def test_the_time_limit_holds_while_the_workers_are_busy(client):
    def block(event):
        return event.wait()

    done = Event()
    others = [client.submit(block, done, workers=[own], pure=False) for own in client.nthreads()]
    try:
        until(lambda: all(executing(client)), "the other work did not start")
        check_made_here(small("shelves"), client)
    finally:
        done.set()
    assert client.gather(others) == [True, True]


def test_an_interrupt_ends_the_work_on_the_workers(expendable, ctrl_c):
    """No sample gives an interval this narrow, so the solve would go on for hours."""
    problem = hf.Problem.from_dict(products("shelves", 4, 20) | {"shared_limits": []})
    endless = {"method": "gradient", "initial_samples": 1_000_000, "interval_width": 1e-9}

    def interrupt():
        until(lambda: all(executing(expendable)), "the solve did not start")
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        hf.solve(problem, client=expendable, **endless)
    until(lambda: not any(executing(expendable)), "the workers go on computing")


def test_one_product_is_solved_here(client, fixtures, caplog):
    with caplog.at_level(logging.INFO, "hedgeflow"):
        result = hf.solve(fixtures / "bakery.ron", client=client)
    assert round(result.expected_cost, 2) == 2947.96 and "not on the cluster" in caplog.text


def test_a_worker_of_another_version_is_refused():
    parts = []

    def start(given):
        parts.extend(given)
        raise StopIteration

    with pytest.raises(StopIteration):
        _native.solve(small("shelves")._job, [], None, ([1], start, print))
    other = parts[0].replace(hf.__version__.encode(), hf.__version__.replace("0", "9").encode(), 1)
    with pytest.raises(hf.InputError, match="install the same one on both"):
        _dask._advance(_dask._State((other, [], 1)), b"")
