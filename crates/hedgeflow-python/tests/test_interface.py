"""Keywords, errors, files and pickles."""

import copy
import datetime
import inspect
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hedgeflow as hf
from hedgeflow import _native


@pytest.fixture
def bakery(fixtures):
    return hf.read(fixtures / "bakery.ron")


@pytest.mark.parametrize(
    "name, functions",
    [
        ("solve", [hf.read, hf.solve]),
        ("evaluate", [hf.read, hf.evaluate]),
        ("check", [hf.read]),
        ("export", [hf.read, hf.Problem.save]),
        ("lcp", [hf.solve_lcp]),
    ],
)
def test_every_flag_has_a_keyword_and_its_words(name, functions, command):
    flags = {
        own.replace("-", "_")
        for own in re.findall(r"(?m)^ +(?:-\w, )?--([a-z-]+)", command(name, "--help").stdout)
    }
    keywords = {own for function in functions for own in inspect.signature(function).parameters}
    # `to_dict` gives the JSON, and `save` calls its output a path.
    assert "help" in flags and flags - keywords <= {
        "help",
        "json",
        *(["output"] if name == "export" else []),
    }


def test_a_local_answer_has_a_global_bound(tmp_path):
    """Without its ties, this is two newsvendors that cost 63 and 54.5."""
    (tmp_path / "tied.ron").write_text("""(
        version: 1,
        sources: [(name: "A", stock: 1000)],
        destinations: [
            (name: "X", shortage_cost: 10, surplus_cost: 2),
            (name: "Y", shortage_cost: 6, surplus_cost: 2),
        ],
        costs: [[1, 1]],
        scenarios: (demand: [[13, 20], [34, 23], [38, 38], [17, 38]]),
        compensation: (matrix: Dense([[1, -0.8], [-0.7, 1]])),
    )""")
    result = hf.solve(hf.read(tmp_path / "tied.ron"))
    assert (result.gap_kind, result.lower_bound_kind) == ("local", "proved")
    assert result.lower_bound == pytest.approx(117.5)


def test_every_keyword_is_in_its_docstring():
    for function in (hf.read, hf.solve, hf.evaluate, hf.Problem.from_arrays):
        assert set(inspect.signature(function).parameters) <= set(
            re.findall(r"\w+", function.__doc__)
        )


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"method": "simplex"}, 'method="simplex" cannot be used; give one of "auto", "exact"'),
        ({"tolerance": 2}, "tolerance=... must be above 0 and below 1"),
        ({"tolerance": "tight"}, 'tolerance="tight" cannot be used; give a number'),
        ({"tolerance": True}, "tolerance=True cannot be used; give a number"),
        ({"seed": -1}, "seed=-1 cannot be used; give a whole number"),
        ({"max_iterations": 2.5}, "max_iterations=2.5 cannot be used; give a whole number"),
        ({"threads": 0}, "threads=0 cannot be used; 0 is not in 1..=1024"),
        ({"time_limit": -1}, "time_limit=-1 cannot be used; give a number of seconds"),
        ({"differences": "yes"}, 'differences="yes" cannot be used; give True or False'),
        ({"method": "gradient", "interval_width": 0}, "interval_width=... must be a finite"),
        ({"gamma": 0.5}, 'the gradient method\'s settings need method="gradient"'),
        ({"progress": "yes"}, "progress must be True, False or a function"),
        ({"client": "127.0.0.1:8786"}, "client must be a distributed.Client"),
        ({"output": 3}, "output must be a path"),
    ],
)
def test_a_bad_setting_is_named_as_a_keyword(bakery, keywords, message):
    with pytest.raises(hf.InputError) as raised:
        hf.solve(bakery, **keywords)
    assert str(raised.value).startswith(message)
    assert raised.value.faults[0].keywords[0] in message


def test_settings_take_numpys_numbers_and_durations(bakery, fixtures):
    keywords = {"seed": np.uint8(3), "max_iterations": 1e3, "tolerance": np.float32(0.01)}
    assert (
        hf.solve(bakery, **keywords, time_limit=datetime.timedelta(hours=1)).to_dict()["seed"] == 3
    )
    assert hf.read(fixtures / "bakery.ron", whole_units=np.True_).to_dict()["whole_units"]


def test_a_dict_takes_arrays_and_names_what_json_cannot_hold(bakery):
    document = bakery.to_dict()
    document["sources"][0]["stock"] = np.float32(document["sources"][0]["stock"])
    assert hf.Problem.from_dict(document).to_dict() == bakery.to_dict()
    assert hf.Problem.from_dict(document, pack=6).to_dict()["pack"] == 6
    for value, words in [(np.nan, "nan is not"), ({1}, "a set"), (-1, "-1 is negative")]:
        document["sources"][1]["stock"] = value
        with pytest.raises(hf.InputError, match=rf"the problem, sources\[1\].*stock: {words}"):
            hf.Problem.from_dict(document)
    with pytest.raises(hf.InputError, match="use Problem.from_dict"):
        hf.read(document)


def test_an_early_stop_is_a_status_and_a_warning(fixtures):
    with pytest.warns(hf.HedgeflowWarning, match="stopped early"):
        result = hf.solve(fixtures / "grocer.ron", time_limit=0)
    assert (result.status, result.reason) == ("stopped", result.to_dict()["reason"])


def test_a_plan_that_breaks_a_limit_is_refused(bakery):
    with pytest.raises(hf.InputError, match="the plan breaks"):
        hf.evaluate(bakery, 2 * hf.solve(bakery).to_array())


def test_files_are_those_of_the_command(bakery, fixtures, command, tmp_path):
    def text(name):
        return re.sub(r"[\d.]+ s\b", "", (tmp_path / name).read_text())

    files = ["--output", tmp_path / "a.csv", "--report", tmp_path / "a.html"]
    command("solve", fixtures / "bakery.ron", *files)
    result = hf.solve(
        bakery, output=[tmp_path / "b.csv", tmp_path / "b.xlsx"], report=tmp_path / "b.html"
    )
    hf.solve(bakery).report(tmp_path / "c.html")
    assert text("a.csv") == text("b.csv") and text("a.html") == text("b.html") == text("c.html")
    assert hf.evaluate(bakery, tmp_path / "b.xlsx").expected_cost == pytest.approx(
        result.expected_cost
    )
    command(
        "evaluate", fixtures / "bakery.ron", tmp_path / "a.csv", "--report", tmp_path / "d.html"
    )
    hf.evaluate(bakery, tmp_path / "a.csv").report(tmp_path / "e.html")
    command("export", fixtures / "bakery.ron", "--output", tmp_path / "a.mps", "--scenarios", 5)
    bakery.save(tmp_path / "b.mps", scenarios=5)
    assert text("d.html") == text("e.html") and text("a.mps") == text("b.mps")


def test_no_input_is_written_over(fixtures, tmp_path, monkeypatch):
    shutil.copytree(fixtures / "dairy", tmp_path / "dairy")
    monkeypatch.chdir(tmp_path)
    result = hf.solve(hf.read("dairy", shortage_cost=1.5))
    monkeypatch.chdir("dairy")
    for write, name, words in [
        (result.save, "lanes.csv", "one of the inputs"),
        (result.report, "lanes.csv", "one of the inputs"),
        (result.save, "plan.txt", "a plan is saved as"),
        (result.save, "nowhere/plan.csv", "its folder does not exist"),
        (lambda path: result.problem.save(path, scenarios=3), "p.ron", r"^scenarios=\.\.\. is for"),
    ]:
        with pytest.raises(hf.InputError, match=words):
            write(name)
    Path("taken.csv").mkdir()
    with pytest.raises(OSError, match="taken.csv"):
        result.save("taken.csv")


@pytest.mark.filterwarnings("ignore::hedgeflow.HedgeflowWarning")
def test_problems_and_results_pickle_whole(fixtures):
    stored = sorted(fixtures.glob("releases/*/files/every-field.ron"))
    problems = [hf.read(path) for path in [*sorted(fixtures.glob("*.ron")), *stored]]
    problems += [
        hf.read(fixtures / "dairy", shortage_cost=1.5),
        hf.read(fixtures / "grocer", missing="zero"),
    ]
    for problem in problems:
        again = pickle.loads(pickle.dumps(problem))
        assert again.to_dict() == problem.to_dict() and again.understood == problem.understood
        result = hf.solve(problem, compare=True)
        assert hf.solve(again).to_dict()["shipments"] == result.to_dict()["shipments"]
        for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            assert other.to_dict() == result.to_dict() and repr(other) == repr(result)
            assert other.shipments.equals(result.shipments)


def test_errors_and_lcps_pickle():
    with pytest.raises(hf.InputError) as bad:
        hf.Problem.from_arrays([[1]], stock=-1, demand=1)
    with pytest.raises(hf.InfeasibleError, match="no plan exists: ") as none:
        hf.solve(hf.Problem.from_arrays([[1]], stock=1, demand=2))
    for value in (bad.value, none.value):
        again = pickle.loads(pickle.dumps(value))
        assert (type(again), str(again), vars(again)) == (type(value), str(value), vars(value))
    assert pickle.loads(pickle.dumps(hf.solve_lcp([[2]], [-1]))).z == [0.5]


def test_a_pickle_of_another_version_is_refused(bakery):
    other = hf.__version__.replace("0", "9")
    with pytest.raises(hf.InputError, match=f"from version {other}"):
        pickle.loads(pickle.dumps(bakery).replace(hf.__version__.encode(), other.encode()))


def test_a_panic_is_an_ordinary_exception(bakery):
    """The findings of a larger problem send the writer out of bounds."""
    small = hf.Problem.from_arrays([[1]], stock=1, demand=1)
    with pytest.raises(hf.SolveError, match="a fault in Hedgeflow itself"):
        _native.Found(small._job, hf.solve(bakery)._found.dump()).json()
    assert hf.solve(small).expected_cost == 1


def test_a_notebook_shows_the_summary_as_text(fixtures, command):
    result = hf.solve(fixtures / "bakery.ron")
    assert (
        repr(result).splitlines()[:-1]
        == command("solve", fixtures / "bakery.ron").stdout.splitlines()[:-1]
    )
    assert "2,947.96" in result._repr_html_()
    named = hf.Problem.from_arrays([[1]], stock=1, demand=1, name="<script>", sources=["<img>"])
    for shown in (named._repr_html_(), hf.solve(named)._repr_html_()):
        assert re.findall("<.*?>", shown) == ["<pre>", "</pre>"] and "&lt;script&gt;" in shown


@pytest.mark.parametrize(
    "start", [[Path(sys.executable).with_name("hedgeflow")], [sys.executable, "-m", "hedgeflow"]]
)
def test_the_package_brings_the_command(start, fixtures):
    def run(*arguments):
        return subprocess.run([*start, *arguments], capture_output=True, text=True, check=False)

    assert "expected cost of 2,947.96" in run("solve", fixtures / "bakery.ron").stdout
    assert run("--version").stdout == f"hedgeflow {hf.__version__}\n"
    assert [run(*own).returncode for own in (["--help"], ["solv"], ["solve", "none.ron"])] == [
        0,
        2,
        2,
    ]


def test_files_are_solved_without_importing_any_library(fixtures):
    code = "import sys, hedgeflow; hedgeflow.solve(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", code, fixtures / "bakery.ron"], text=True
    )
    assert not {"numpy", "pandas", "narwhals", "distributed"} & set(loaded.split())


def test_only_our_own_files_are_replaced_without_force(bakery, tmp_path):
    result = hf.solve(bakery)
    for name, write in [
        ("a.csv", result.save),
        ("a.html", result.report),
        ("a.ron", bakery.save),
        ("b.json", lambda path, **force: hf.solve(bakery, output=path, **force)),
        ("b.html", lambda path, **force: hf.evaluate(bakery, result, report=path, **force)),
    ]:
        (path := tmp_path / name).write_text("mine")
        with pytest.raises(hf.InputError, match="force=True"):
            write(path)
        assert path.read_text() == "mine"
        write(path, force=True)
        write(path)
        assert "Ashford" in path.read_text()
