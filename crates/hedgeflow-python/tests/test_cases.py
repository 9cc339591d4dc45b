"""Python gives what the command gives: from the same paths, and from the same tables as frames."""

import csv
import gzip
import json
import re
import shlex
import warnings
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow.csv
import pytest

import hedgeflow as hf

ROOT = Path(__file__).resolve().parents[3]
COSTS = "--shortage-cost 2.4 --surplus-cost 0.8"
OWN = [
    *(path.name for path in sorted((ROOT / "fixtures").glob("*.ron"))),
    "dairy --shortage-cost 1.5 --surplus-cost 0.3 --pack 20",
    "grocer --missing zero",
    "grocer",
    f"cafes {COSTS}",
    f"cafes {COSTS} --fit negative-binomial --whole-units",
    f"cafes {COSTS} --period month --min-service 0.5 --compare",
    f"cafes {COSTS} --min-service 1 --max-delivery 10",
    "cafes",
    "bakery.ron --method gradient --seed 7 --differences --gamma 0.9",
    "bakery.ron --method extensive --scenarios 20",
    "pharmacies.ron --lcp lemke --tolerance 0.001 --threads 1",
    f"cafes {COSTS} --cvar-weight 0.5 --frontier",
    "grocer.ron --max-iterations 2",
]
SOLVING = {*hf.solve.__kwdefaults__}
READERS = {"pandas": pd.read_csv, "polars": pl.read_csv, "arrow": pyarrow.csv.read_csv}


def pytest_generate_tests(metafunc):
    cases = metafunc.config.option.cases
    lines = [(ROOT / "fixtures", line) for line in OWN]
    if cases:
        for name, case in json.loads((cases / "reading/expected.json").read_text()).items():
            lines.append((cases / "reading" / name, case["command"].removeprefix("solve ")))
        listed = re.findall(r"(?m)^\| `(.*?)` \| \d", (cases / "tables/README.md").read_text())
        grocery = "products/grocery --history data/grocery-sales.csv --missing zero --whole-units"
        listed += [f"{grocery} --shortage-cost 3 --surplus-cost 0.3"]
        for part in ("bounds", "cases", "forecasts", "network", "products", "risk"):
            names = json.loads((cases / part / "expected.json").read_text())
            listed += [f"{part}/{name}.json" for name in names]
        lines += [(cases, line) for line in listed]
    if "library" in metafunc.fixturenames:
        lines = [(folder, line) for folder, line in lines if plain_tables(folder, line)]
    if "line" in metafunc.fixturenames:
        metafunc.parametrize(
            "folder, line", lines, ids=[f"{own.name}: {line}" for own, line in lines]
        )
    if "lcp" in metafunc.fixturenames:
        files = sorted((ROOT / "fixtures/releases").glob("*/files/lcp*.json"))
        files += sorted((cases / "lcp").glob("*.json")) if cases else []
        metafunc.parametrize(
            "lcp", [own for own in files if own.stem != "expected"], ids=lambda own: own.stem
        )


def keywords_of(line):
    words, keywords = shlex.split(line), {}
    while words:
        word = words.pop(0)
        if not word.startswith("--"):
            keywords["problem"] = word
            continue
        name = word[2:].replace("-", "_")
        value = words.pop(0) if words and not words[0].startswith("--") else True
        if name in ("where", "column"):
            value = dict([value.split("=")])
        keywords[name] = float(value) if re.fullmatch(r"\d+\.?\d*", str(value)) else value
    return keywords


def is_plain(path):
    """One row of different headings, and then rows of as many cells."""
    if not path.name.endswith((".csv", ".csv.gz")):
        return False
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    return (
        len({len(row) for row in rows}) == 1
        and len(set(rows[0])) == len(rows[0]) > 1
        and all(rows[0][1:])
    )


def plain_tables(folder, line):
    """Each keyword that names nothing but plain tables, with its files."""
    paths = {name: folder / own for name, own in keywords_of(line).items() if isinstance(own, str)}
    files = {
        name: sorted(own.iterdir()) if own.is_dir() else [own]
        for name, own in paths.items()
        if own.exists()
    }
    return {name: own for name, own in files.items() if all(map(is_plain, own))}


def outcome(keywords):
    """The exit code that the command would give, the result, and the warnings or the error."""
    solving = {name: keywords.pop(name) for name in SOLVING & set(keywords)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HedgeflowWarning)
        try:
            problem = hf.read(**keywords)
            result = hf.solve(problem, **solving).to_dict()
        except hf.InputError as error:
            return 2, None, [fault.message for fault in error.faults]
        except hf.InfeasibleError as error:
            return 3, None, [error.reason]
    said = [str(own.message) for own in caught if own.category is hf.HedgeflowWarning]
    assert said[: len(problem.warnings)] == list(problem.warnings)
    assert not re.search(r"--[a-z]", " ".join([*said, *problem.notes, *problem.understood]))
    del result["solve_seconds"]
    return 0 if result["status"] == "solved" else 4, result, problem.warnings


def counted(result):
    """Assumptions name keywords and frames where the command's name flags and files."""
    return result and result | {"assumptions": len(result["assumptions"])}


def check(done, code, result, said):
    assert code == done.returncode, (said, done.stderr)
    assert not re.search(r"--[a-z]", " ".join(said))
    if code == 3:
        assert said == [done.json["reason"]]
    else:
        kind = "error:" if code == 2 else "warning:"
        assert len(said) == sum(own.startswith(kind) for own in done.stderr.splitlines()), said
        assert counted(result) == counted(getattr(done, "json", None))


def test_paths_give_the_commands_result(folder, line, command, monkeypatch):
    monkeypatch.chdir(folder)
    check(command("solve", *shlex.split(line), "--json"), *outcome(keywords_of(line)))


@pytest.mark.parametrize("library", READERS)
def test_frames_give_the_commands_result(folder, line, library, command, monkeypatch):
    def frame(path):
        options = {
            "pandas": {"float_precision": "round_trip"},
            "polars": {"infer_schema_length": None},
        }
        return READERS[library](path, **options.get(library, {}))

    monkeypatch.chdir(folder)
    keywords = keywords_of(line)
    for name, files in plain_tables(folder, line).items():
        frames = {path.name.split(".")[0]: frame(path) for path in files}
        keywords[name] = frames if Path(keywords[name]).is_dir() else frames.popitem()[1]
    check(command("solve", *shlex.split(line), "--json"), *outcome(keywords))


def test_a_document_gives_the_commands_result(fixtures, command):
    for path in sorted(fixtures.glob("*.ron")):
        result = hf.solve(hf.Problem.from_dict(hf.read(path).to_dict())).to_dict()
        del result["solve_seconds"]
        assert result == command("solve", path, "--json").json


@pytest.mark.parametrize("solver", ["auto", "lemke"])
def test_an_lcp_gives_the_commands_result(lcp, solver, command):
    given = json.loads(lcp.read_text())
    result = hf.solve_lcp(given["matrix"], given["q"], solver=solver).to_dict()
    del result["solve_seconds"]
    assert result == command("lcp", lcp, "--solver", solver, "--json").json


def test_an_evaluation_gives_the_commands_result(fixtures, command):
    folder, plan = fixtures / "cafes", fixtures / "cafes/last-week.csv"
    wanted = command("evaluate", folder, plan, *COSTS.split(), "--json").json
    problem = hf.read(folder, shortage_cost=2.4, surplus_cost=0.8)
    first = hf.evaluate(problem, plan)
    plain = [first.to_dict(), first.to_dict()["shipments"], first.to_array()]
    for given in (first, *plain, first.shipments, pl.read_csv(plan)):
        result = hf.evaluate(problem, given).to_dict()
        del result["solve_seconds"]
        assert result == wanted
