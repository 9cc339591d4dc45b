"""Weight on the worst outcomes, and the frontier."""

import pickle

import numpy as np
import pytest

import hedgeflow as hf

WEEKS = np.random.default_rng(1).gamma(9, 10, (200, 3))
COSTS = np.array([[2.0, 3.5, 3.0], [4.0, 1.5, 2.5]])
PARTS = {"stock": [200, 250], "demand": WEEKS, "shortage_cost": 9, "surplus_cost": 1}


def weekly_costs(result):
    sent = result.to_array()
    short = WEEKS - sent.sum(axis=0)
    return (COSTS * sent).sum() + np.maximum(9 * short, -short).sum(axis=1)


def test_the_objective_is_that_of_the_weekly_costs():
    problem = hf.Problem.from_arrays(COSTS, **PARTS, cvar_weight=0.5, cvar_level=0.9)
    result = pickle.loads(pickle.dumps(hf.solve(problem)))
    costs = weekly_costs(result)
    assert result.cvar == pytest.approx(np.sort(costs)[-20:].mean(), rel=1e-12)
    assert result.objective == pytest.approx((costs.mean() + result.cvar) / 2, rel=1e-12)
    assert result.objective_interval == (result.objective,) * 2 and result.gap_kind == "proved"
    assert problem.to_dict()["risk_aversion"] == {"weight": 0.5, "level": 0.9}

    plain = hf.solve(hf.Problem.from_dict(result.problem.to_dict(), cvar_weight=0))
    assert plain.cvar is None and plain.objective == plain.expected_cost < result.expected_cost
    assert hf.evaluate(problem, plain).objective > result.objective


def test_the_frontier_is_a_frame_and_a_chart(tmp_path):
    problem = hf.Problem.from_arrays(COSTS, **PARTS)
    result = hf.solve(problem, frontier_weights=np.linspace(0, 1, 3), report=tmp_path / "a.html")
    frontier = result.frontier
    assert list(frontier["weight"]) == [0, 0.5, 1] and set(frontier["gap_kind"]) == {"proved"}
    assert frontier["cvar"][0] == pytest.approx(np.sort(weekly_costs(result))[-10:].mean())
    assert (np.diff(frontier["expected_cost"]) > 0).all() and (np.diff(frontier["cvar"]) < 0).all()
    assert 'id="frontier"' in (tmp_path / "a.html").read_text()
    assert len(hf.solve(problem, frontier=True).frontier) == 6 and hf.solve(problem).frontier.empty


def test_a_thin_tail_is_a_warning():
    with pytest.warns(hf.HedgeflowWarning, match="about 2.0 of the 200 scenarios"):
        hf.Problem.from_arrays(COSTS, **PARTS, cvar_weight=1, cvar_level=0.99)


def test_a_value_out_of_range_is_named_as_a_keyword(fixtures):
    bakery = fixtures / "bakery.ron"
    for keyword, attempt in [
        ("cvar_weight", lambda: hf.read(bakery, cvar_weight=2)),
        ("cvar_level", lambda: hf.Problem.from_arrays(COSTS, **PARTS, cvar_weight=1, cvar_level=1)),
        ("cvar_level", lambda: hf.Problem.from_arrays(COSTS, **PARTS, cvar_level=0.9)),
        ("frontier_weights", lambda: hf.solve(bakery, frontier_weights=[0, 2])),
        ("frontier_weights", lambda: hf.solve(bakery, frontier_weights=0.5)),
    ]:
        with pytest.raises(hf.InputError, match=keyword) as raised:
            attempt()
        assert keyword in raised.value.faults[0].keywords


@pytest.mark.filterwarnings("ignore::hedgeflow.HedgeflowWarning")
def test_a_solve_takes_a_better_plan_and_a_later_report_keeps_its_own(fixtures, tmp_path):
    problem = hf.read(fixtures / "hard/mean-plan-is-better.json")
    plain, compared = hf.solve(problem), hf.solve(problem, compare=True)
    assert compared.expected_cost <= plain.expected_cost and compared.comparison["vss"] >= 0
    plain.report(tmp_path / "r.html")
    assert f'data-expected-cost="{plain.expected_cost}"' in (tmp_path / "r.html").read_text()
