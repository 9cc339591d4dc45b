"""Lists and arrays, beside closed forms and SciPy's solver."""

import fractions

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
import scipy.stats

import hedgeflow as hf

COSTS = np.random.default_rng(1).integers(1, 30, (5, 37))
STOCK, DEMAND = np.arange(5) * 10 + 60, np.arange(37) % 9 + 1


def unaligned(array):
    copy = np.zeros(array.size * 8 + 1, np.uint8)[1:].view(np.float64).reshape(array.shape)
    copy[...] = array
    return copy


FORMS = {
    "lists": lambda own: own.tolist(),
    "by columns": lambda own: np.asfortranarray(own, dtype=float),
    "strided": lambda own: np.repeat(own.astype(float), 2, axis=-1)[..., ::2],
    "reversed": lambda own: own.astype(float)[::-1].copy()[::-1],
    "unaligned": unaligned,
    "masked": np.ma.array,
    "pandas": lambda own: (pd.DataFrame if own.ndim == 2 else pd.Series)(own, dtype="Int64"),
    "fractions": np.vectorize(fractions.Fraction, otypes=[object]),
    **{
        kind: lambda own, kind=kind: own.astype(kind)
        for kind in ["i1", "u2", "i4", ">i4", "i8", "u8", "f2", "f4", "f8", ">f8", "g", "c16"]
    },
}


def plain_optimum(costs, capacity=None, gain=1.0):
    m, n = costs.shape
    leaves, arrives = np.kron(np.eye(m), np.ones(n)), gain * np.kron(np.ones(m), np.eye(n))
    bounds = [(0, capacity if np.isfinite(cost) else 0) for cost in costs.flat]
    prices = np.where(np.isfinite(costs), costs, 0).ravel()
    return scipy.optimize.linprog(prices, leaves, STOCK, arrives, DEMAND, bounds).fun


@pytest.mark.parametrize("form", FORMS)
def test_each_order_and_type_gives_the_optimum(form):
    costs, stock, demand = map(FORMS[form], (COSTS, STOCK, DEMAND))
    result = hf.solve(hf.Problem.from_arrays(costs, stock=stock, demand=demand))
    assert result.expected_cost == pytest.approx(plain_optimum(COSTS), rel=1e-9)
    assert (result.to_array() * COSTS).sum() == pytest.approx(result.expected_cost)


def test_lanes_can_be_closed_capped_and_leaky():
    is_closed = COSTS % 7 == 0
    costs = np.where(is_closed, np.inf, COSTS)
    for given in (costs, np.where(is_closed, np.nan, COSTS), np.ma.array(COSTS, mask=is_closed)):
        for lanes in ({}, {"capacity": 5}, {"gain": np.full(COSTS.shape, 0.9)}):
            result = hf.solve(hf.Problem.from_arrays(given, stock=STOCK, demand=DEMAND, **lanes))
            wanted = plain_optimum(costs, lanes.get("capacity"), 0.9 if "gain" in lanes else 1)
            assert result.expected_cost == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    "keywords, law",
    [
        ({"sd": 20}, scipy.stats.norm(100, 20)),
        ({"sd": 20, "distribution": "gamma"}, scipy.stats.gamma(25, scale=4)),
        (
            {"sd": 20, "distribution": "lognormal"},
            scipy.stats.lognorm(np.log(1.04) ** 0.5, scale=100 / 1.04**0.5),
        ),
        ({"sd": 20, "distribution": "negative_binomial"}, scipy.stats.nbinom(100 / 3, 0.25)),
        ({"distribution": "poisson"}, scipy.stats.poisson(100)),
    ],
)
def test_one_shop_is_sent_the_critical_quantile(keywords, law):
    costs = {"shortage_cost": 9, "surplus_cost": 1, "on_hand": 10}
    result = hf.solve(hf.Problem.from_arrays([[2]], stock=500, demand=100, **costs, **keywords))
    assert result.to_array()[0, 0] == pytest.approx(law.ppf(0.7) - 10)


def test_every_keyword_reaches_its_field():
    tie = [[1, -0.25], [-0.5, 1]]
    each = {"shortage_cost": [9, 8], "surplus_cost": [1, 2], "on_hand": [3, 4]}
    each |= {"min_service": [0.5, np.nan], "max_delivery": [np.inf, 70]}
    document = hf.Problem.from_arrays(
        [[1, 2]],
        stock=99,
        leftover_cost=0.5,
        demand=[[10, 20], [30, 40]],
        weights=[1, 3],
        **each,
        cost_sd=[[0.1, 0.2]],
        compensation=tie,
        surplus_compensation=scipy.sparse.eye(2),
        scope="all",
        ship_all_stock=True,
        pack=3,
        sources=[7],
        destinations=["Ash", "Bex"],
        name="Week",
    ).to_dict()
    assert document["sources"] == [{"name": "7", "stock": 99, "leftover_cost": 0.5}]
    assert document["destinations"] == [
        {"name": "Ash", "shortage_cost": 9, "surplus_cost": 1, "on_hand": 3, "min_service": 0.5},
        {"name": "Bex", "shortage_cost": 8, "surplus_cost": 2, "on_hand": 4, "max_delivery": 70},
    ]
    assert document["scenarios"] == {"demand": [[10, 20], [30, 40]], "weights": [0.25, 0.75]}
    assert [lane["cost_sd"] for lane in document["lanes"]] == [0.1, 0.2]
    assert (document["compensation"]["matrix"]["Dense"], document["compensation"]["scope"]) == (
        tie,
        "All",
    )
    assert (document["name"], document["pack"], document["ship_all_stock"]) == ("Week", 3, True)


def test_pandas_labels_are_names_and_must_agree():
    costs = pd.DataFrame([[1, 2], [3, 4]], index=["N", "S"], columns=["Ash", "Bex"])
    problem = hf.Problem.from_arrays(costs, stock=pd.Series({"N": 0, "S": 9}), demand=[0, 2])
    assert hf.solve(problem).shipments.to_numpy().tolist() == [["S", "Bex", 2]]
    with pytest.raises(hf.InputError, match="stock and costs name the sources differently"):
        hf.Problem.from_arrays(costs, stock=pd.Series({"S": 9, "N": 0}), demand=1)


@pytest.mark.parametrize(
    "keywords, start",
    [
        ({"costs": [1, 2]}, "costs has the shape (2,)"),
        ({"costs": [[1, 2], [3]]}, "costs must be real numbers"),
        ({"costs": [["1", "2"]]}, "costs must be real numbers"),
        ({"costs": [[1j, 2]]}, "costs must be real numbers"),
        ({"costs": [[np.nan, 1], [2, -np.inf]]}, "costs[1, 1]: -inf is not usable"),
        ({"stock": [1, 2]}, "stock has the shape (2,)"),
        ({"stock": -1}, "stock[0]: -1 is negative"),
        ({"stock": None}, "stock[0]: NaN is not usable"),
        ({"demand": [1, None]}, "demand[1]: NaN is not usable"),
        ({"demand": [[1], [2]]}, "demand has the shape (2, 1)"),
        ({"sd": [1, -1], "shortage_cost": 9}, "sd[1]: -1 is negative"),
        ({"sd": 1}, "shortage_cost[0]: it is missing"),
        ({"sd": 1, "demand": [[1, 2]]}, "sd needs demand to be a mean"),
        ({"weights": 1}, "weights needs demand to be a row"),
        ({"distribution": "gamma"}, 'distribution="gamma" needs sd'),
        ({"distribution": "cauchy"}, "distribution must be one of"),
        ({"gain": [[1, 0]]}, "gain[0, 1]: 0 is not above 0"),
        ({"compensation": [[1, 0]]}, "compensation has the shape (1, 2)"),
        ({"correlation": [[1, np.nan], [0, 1]]}, "correlation[0][1] is not a finite"),
        ({"correlation": [[1]]}, "correlation: it has 1 rows"),
        ({"scope": "all"}, "scope needs compensation"),
        ({"destinations": ["Ash", "Ash"]}, 'destinations[1]: "Ash" is used twice'),
        ({"sources": ["N", "S"]}, "sources has 2 names"),
        ({"sources": 3}, "sources must be a list of names"),
        ({"whole_units": "no"}, "whole_units must be True or False"),
    ],
)
def test_a_fault_names_its_keyword_and_index(keywords, start):
    with pytest.raises(hf.InputError) as raised:
        hf.Problem.from_arrays(**{"costs": [[1, 2]], "stock": 9, "demand": 1} | keywords)
    assert str(raised.value).startswith(start)
    assert raised.value.faults[0].keywords[0] in start


@pytest.mark.parametrize("form", [*FORMS.values(), scipy.sparse.csr_array], ids=[*FORMS, "sparse"])
def test_an_lcp_keeps_its_rows_and_columns(form):
    matrix = np.array([[2, 1, 0], [0, 4, 3], [1, 0, 5]])
    result = hf.solve_lcp(form(matrix), np.array([-4, -8, 9], np.int8))
    assert (result.status, result.certificate) == ("solved", None)
    assert (result.z.tolist(), result.w.tolist()) == (
        pytest.approx([1, 2, 0]),
        pytest.approx([0, 0, 10]),
    )


def test_an_lcp_with_no_solution_has_a_certificate():
    result = hf.solve_lcp([[0]], [-1])
    assert result.status == "infeasible" and result.z is None and result.certificate[0] > 0


@pytest.mark.parametrize(
    "matrix, q, solver, words",
    [
        ([[1, 2]], [1], "auto", "must be square"),
        ([[1]], [1, 2], "auto", "q has the shape"),
        ([[np.inf]], [1], "auto", r"matrix\[0\]\[0\]"),
        ([[1]], [np.nan], "auto", r"q\[0\]"),
        ([[1]], [1], "newton", 'solver="newton" cannot be used; give one of "auto"'),
    ],
)
def test_a_bad_lcp_is_refused(matrix, q, solver, words):
    with pytest.raises(hf.InputError, match=words):
        hf.solve_lcp(matrix, q, solver=solver)


@pytest.mark.parametrize("index", [[103, 102, 101], pd.RangeIndex(103, 100, -1)])
def test_evenly_spaced_numbers_are_labels(index):
    """pandas 3 makes a RangeIndex of the list too."""
    demand = pd.DataFrame({"store": index, "mean": [30, 20, 10]}).set_index("store")["mean"]
    demand = demand.rename_axis(None) if isinstance(index, list) else demand.set_axis(index)
    sent = hf.solve(hf.Problem.from_arrays([[1, 1, 1]], stock=99, demand=demand)).shipments
    assert dict(zip(sent["to"], sent["quantity"], strict=True)) == {"103": 30, "102": 20, "101": 10}
    costs = pd.DataFrame([[1, 2, 3]], columns=pd.RangeIndex(101, 104))
    with pytest.raises(hf.InputError, match="name the destinations differently"):
        hf.Problem.from_arrays(costs, stock=99, demand=demand)


def test_rows_that_were_sorted_are_not_matched_by_position():
    plain, ranked = pd.DataFrame([[1, 2, 3]]), pd.Series([10, 30, 20]).sort_values()
    with pytest.raises(hf.InputError, match="name the destinations differently"):
        hf.Problem.from_arrays(plain, stock=99, demand=ranked)
    with pytest.raises(hf.InputError, match="name the scenarios differently"):
        hf.Problem.from_arrays([[1]], stock=9, demand=plain.T, weights=ranked, shortage_cost=2)
    named = hf.Problem.from_arrays(plain, stock=99, demand=ranked.sort_index())
    assert hf.solve(named).expected_cost == 10 + 2 * 30 + 3 * 20
