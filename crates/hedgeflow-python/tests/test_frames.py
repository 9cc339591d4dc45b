"""Frames as people hold them."""

import datetime
import decimal
import logging
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hedgeflow as hf

DAYS = [datetime.date(2026, 3, day) for day in (28, 29, 30)]
SALES = [[3.5, 1.234], [5.0, 6.5], [7.0, 0.1]]


def sales(stores=("Ash", "Bex")):
    rows = [(day, *own) for day, row in zip(DAYS, SALES) for own in zip(stores, row)]
    frame = pd.DataFrame(rows, columns=["date", "store", "units"])
    return frame.astype({"date": "datetime64[ns]"})


def read(history, **keywords):
    return hf.read(history=history, stock=20, freight=1, shortage_cost=9, **keywords)


def held(problem):
    document = problem.to_dict()
    return [own["name"] for own in document["destinations"]], document["scenarios"]["demand"]


def late_in_los_angeles(frame):
    """Already the next day in UTC."""
    return frame.assign(
        date=(frame.date + pd.Timedelta(hours=23)).dt.tz_localize("America/Los_Angeles")
    )


FORMS = {
    "plain": lambda own: own,
    "a named index": lambda own: own.set_index("date"),
    "two levels of index": lambda own: own.set_index(["date", "store"]),
    "an index that is a column too": lambda own: own.set_index("date", drop=False),
    "an index left by a filter": lambda own: own.set_axis([9, 4, 4, 7, 1, 30]),
    "a series": lambda own: own.groupby(["date", "store"]).units.sum(),
    "wide": lambda own: own.pivot(index="date", columns="store", values="units"),
    "wide, with two levels of heading": lambda own: own.pivot(index="date", columns="store"),
    "that, with its index reset": lambda own: own.pivot(
        index="date", columns="store"
    ).reset_index(),
    "wide, with an index of no name": lambda own: own.pivot(
        index="date", columns="store", values="units"
    ).rename_axis(None),
    "dates for headings": lambda own: own.pivot(index="store", columns="date", values="units"),
    "a heading twice": lambda own: own.set_axis(["date", "units", "units"], axis=1),
    "categories": lambda own: own.astype("category"),
    "unused categories": lambda own: own.astype(
        {"store": pd.CategoricalDtype(["Zed", "Bex", "Ash"])}
    ),
    "objects": lambda own: own.astype(object),
    "nullable": lambda own: own.convert_dtypes(),
    "backed by Arrow": lambda own: own.convert_dtypes(dtype_backend="pyarrow"),
    "sparse": lambda own: own.astype({"units": "Sparse[float]"}),
    "32 bits": lambda own: own.astype({"units": "float32"}),
    "decimals": lambda own: own.assign(units=[decimal.Decimal(str(cell)) for cell in own.units]),
    "numbers among text": lambda own: own.assign(units=["3.5", *own.units[1:]]),
    "dates": lambda own: own.assign(date=own.date.dt.date),
    "periods": lambda own: own.assign(date=own.date.dt.to_period("D")),
    "a time zone": late_in_los_angeles,
    "a time zone in the index": lambda own: late_in_los_angeles(own).set_index("date"),
    "columns of no use": lambda own: own.assign(
        tags=[[1]] * 6, wait=pd.Timedelta(1), is_new=True, empty=None
    ),
    "polars": pl.from_pandas,
    "polars, lazy": lambda own: pl.from_pandas(own).lazy(),
    "polars, other types": lambda own: pl.from_pandas(own).cast(
        {"date": pl.Date, "store": pl.Categorical, "units": pl.Float32}
    ),
    "polars, enum and decimal": lambda own: pl.from_pandas(own).cast(
        {"store": pl.Enum(["Bex", "Ash"]), "units": pl.Decimal(9, 3)}
    ),
    "polars, a time zone": lambda own: pl.from_pandas(late_in_los_angeles(own)),
    "polars, columns of no use": lambda own: pl.from_pandas(own).with_columns(
        tags=pl.lit([1]), empty=None
    ),
    "Arrow": pa.table,
    "Arrow, a batch": pa.record_batch,
    "Arrow, in slices": lambda own: pa.concat_tables([pa.table(own)[:1], pa.table(own)[1:]]),
    "Arrow, from an offset": lambda own: pa.table(pd.concat([own, own], ignore_index=True))[6:],
    "Arrow, dictionaries": lambda own: pa.table(own.astype("category")),
    "Arrow, dates": lambda own: pa.table(own.assign(date=own.date.dt.date)),
    "Arrow, a time zone": lambda own: pa.table(late_in_los_angeles(own)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_holds_the_same_history(form):
    problem = read(FORMS[form](sales()))
    assert held(problem) == (["Ash", "Bex"], SALES)
    assert '"2026-03-28' in " ".join(problem.understood)


@pytest.mark.parametrize(
    "kind", ["int64", "uint8", "uint64", "Int32", "float64", "category", object]
)
@pytest.mark.parametrize("library", [lambda own: own, pa.table])
def test_numbers_are_names(kind, library):
    history = library(sales([7, 101]).astype({"store": kind}))
    lanes = pd.DataFrame([[1.0, 2.0]], index=[5], columns=[7, 101])
    problem = hf.read(
        history=history,
        lanes=lanes,
        sources=pd.Series({5: 20}, name="stock").rename_axis("depot"),
        shortage_cost=9,
    )
    assert held(problem) == (["7", "101"], SALES)
    assert hf.solve(problem).shipments[["from", "to"]].to_numpy().tolist() == [
        ["5", "7"],
        ["5", "101"],
    ]


def test_names_keep_every_digit_and_letter():
    for names in ([2**63 + 1, 2**63 + 2], [2**53 + 1, 2**53 + 2], ["007", "Żółć 店"]):
        for library in (lambda own: own, pl.from_pandas, pa.table):
            assert held(read(library(sales(names))))[0] == [str(name) for name in names]


@pytest.mark.parametrize("kind", ["float64", "Float64", "Int64", "category", object, "string"])
@pytest.mark.parametrize("library", [lambda own: own, pl.from_pandas, pa.table])
def test_a_missing_value_is_an_empty_cell(kind, library):
    costs = pd.Series([4, None, 6], dtype="Int64").astype(kind)
    stores = pd.DataFrame({"store": ["Ash", "Bex", "Cob"], "demand": 5, "shortage cost": costs})
    problem = hf.read(destinations=library(stores), stock=20, freight=1, shortage_cost=9)
    assert [own["shortage_cost"] for own in problem.to_dict()["destinations"]] == [4, 9, 6]


def test_a_fault_names_its_table_row_column_and_keyword():
    history = sales()
    history.loc[2, "units"] = np.nan
    with pytest.raises(hf.InputError, match='missing="zero"') as raised:
        read(history)
    assert raised.value.faults[0].keywords == ("missing",)
    assert held(read(history, missing="zero"))[1][1] == [0, 6.5]

    with pytest.raises(hf.InputError, match='"history", row 2, .*"units": "lots" is not') as raised:
        read(sales().assign(units=[1, "lots", 3, 4, 5, 6]))
    fault = raised.value.faults[0]
    assert (fault.table, fault.row, fault.column) == ('the table "history"', 2, "units")

    twice = pd.DataFrame([["Ash", 5, 6]], columns=["store", "demand", "forecast"])
    with pytest.raises(hf.InputError, match=r'column=\{"'):
        hf.read(destinations=twice, stock=20, freight=1)
    problem = hf.read(destinations=twice, stock=20, freight=1, column={"ignore": ["demand"]})
    assert hf.solve(problem).expected_cost == 6


@pytest.mark.parametrize(
    "history",
    [
        pd.DataFrame(),
        sales().head(0),
        pl.from_pandas(sales()).head(0),
        pa.table(sales())[:0],
        pl.from_pandas(sales()).with_columns(date=pl.lit(10**8).cast(pl.Date)),
        sales().assign(units=np.inf),
        sales().assign(units=1j),
        sales().assign(store=None),
        [1, 2],
        np.ones((2, 2)),
        b"history.csv",
    ],
)
def test_an_unusable_table_is_refused_by_name(history):
    with pytest.raises(hf.InputError, match="history"):
        read(history)


def test_where_takes_numbers_and_dates():
    history = pd.concat([sales().assign(region=1), sales().assign(region=2, units=0.0)])
    assert held(read(history, where={"region": 1}))[1] == SALES
    days = [DAYS[0], pd.Timestamp(DAYS[2]), np.datetime64(DAYS[1], "ns")]
    assert held(read(sales(), where={"date": days[:2]}))[1] == SALES[::2]
    assert held(read(sales(), where={"date": days[1:]}))[1] == SALES[1:]


@pytest.mark.parametrize(
    "library, kind",
    [(lambda own: own, pd.DataFrame), (pl.from_pandas, pl.DataFrame), (pa.table, pa.Table)],
)
def test_results_come_back_in_the_library_that_came_in(library, kind, fixtures):
    tables = {path.stem: library(pd.read_csv(path)) for path in (fixtures / "grocer").iterdir()}
    result = hf.solve(hf.read(tables, missing="zero"))
    for name in ("shipments", "sources", "destinations", "products", "shared_limits"):
        frame, rows = getattr(result, name), result.to_dict()[name]
        assert isinstance(frame, kind)
        given = [
            {key: cell for key, cell in row.items() if cell is not None}
            for row in pa.table(frame).to_pylist()
        ]
        assert given == [
            {key: cell for key, cell in row.items() if cell is not None} for row in rows
        ]
    assert hf.evaluate(result.problem, result.shipments).expected_cost == result.expected_cost

    nothing = hf.solve(hf.read(history=library(sales()), stock=0, freight=1, shortage_cost=9))
    assert isinstance(nothing.shipments, kind) and len(nothing.shipments) == 0
    assert pa.table(nothing.shipments).column_names == ["from", "to", "quantity"]


def test_notes_are_logged_and_doubts_are_warnings(caplog):
    with caplog.at_level(logging.INFO, "hedgeflow"):
        problem = read(sales().assign(till="T1"))
    assert caplog.messages == [*problem.understood, *problem.notes] and "till" in caplog.text
    with pytest.warns(hf.HedgeflowWarning, match="D1") as caught:
        hf.Problem.from_arrays([[1, np.nan]], stock=5, demand=1, shortage_cost=9)
    assert caught[0].filename == __file__


def test_a_grid_whose_rows_are_evenly_spaced_numbers_keeps_them():
    grid = pd.DataFrame([[1, 9], [9, 1]], index=pd.RangeIndex(12, 10, -1), columns=[201, 202])
    sources = pd.DataFrame({"Depot": [11, 12], "Stock": 50})
    stores = pd.DataFrame({"Store": [201, 202], "Demand": [10, 20]})
    sent = hf.solve(hf.read(sources=sources, destinations=stores, lanes=grid)).shipments
    assert sent.to_numpy().tolist() == [["11", "202", 20], ["12", "201", 10]]


WEEKS = pd.DataFrame(
    {
        "Week": [1, 2, 3, 4, 5] * 2,
        "Store": list("AAAAABBBBB"),
        "Units": [*range(10, 60, 10), *range(1, 6)],
    }
)
FIGURES = {"stock": 999, "freight": 1, "shortage_cost": 5, "surplus_cost": 1}


@pytest.mark.parametrize(
    "where, cost",
    [({"Week>=": 3}, 66), ("Week>=3", 66), ({"Store!=": "A"}, 6.2), (["Week>2", "Store!=A"], 6)],
)
def test_where_compares(where, cost):
    result = hf.solve(hf.read(history=WEEKS, where=where, **FIGURES))
    assert result.expected_cost == pytest.approx(cost)


def test_a_keyword_that_fills_no_cell_is_refused():
    stores = pd.DataFrame({"Store": ["A"], "Mean": [100], "Penalty": [5]})
    with pytest.raises(hf.InputError, match='"Penalty"') as raised:
        hf.read(destinations=stores, **FIGURES)
    assert raised.value.faults[0].keywords == ("shortage_cost",)


def test_a_result_keeps_what_was_assumed(tmp_path):
    problem = hf.read(history=WEEKS.drop(index=2), missing="zero", where={"Week<": 5}, **FIGURES)
    result = hf.solve(pickle.loads(pickle.dumps(problem)), report=tmp_path / "r.html")
    assert [*problem.notes] == result.assumptions[1:] and "7 of 9 rows" in result.assumptions[0]
    assert "taken as 0" in (tmp_path / "r.html").read_text()
    assert hf.evaluate(problem, result).to_dict()["assumptions"] == result.assumptions
