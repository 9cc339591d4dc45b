"""Records what a release promises in fixtures/releases/COMMIT, for tests/release.rs to hold us to.

    python3 xtask/release/record.py CHECKOUT

CHECKOUT is a clean checkout of the release, which this builds.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Between them they use every field of the format.
PROBLEMS = {
    "stored/every-field.ron": [],
    "stored/averse.ron": [],
    "pharmacies.ron": [],
    "bakery.ron": [],
    "canneries.ron": [],
    "grocer.ron": [],
    "cafes": ["--shortage-cost", "2"],
    "dairy": ["--shortage-cost", "1.5", "--pack", "20"],
}
# A plan for each of these is kept in every format.
PLANNED = ["cafes", "dairy", "grocer", "averse"]
PLAN_FORMATS = ["json", "csv", "xlsx"]

INPUTS = {
    "infeasible.csv": ",Shop,Stock\nMill,2,10\nDemand,20,\n",
    "lcp.json": '{"matrix": [[2, 1], [1, 2]], "q": [-5, -6]}\n',
    "lcp-infeasible.json": '{"matrix": [[1, -1], [-1, 1]], "q": [-1, -1]}\n',
    "lcp-indefinite.json": '{"matrix": [[0, 1], [1, 0]], "q": [-1, -1]}\n',
}

# Between them they give every exit code and every field of every kind of result.
RUNS = [
    "solve canneries.ron --json --compare",
    "solve cafes.ron --json --whole-units --compare",
    "solve cafes.ron --json --method extensive",
    "solve pharmacies.ron --json --compare",
    "solve dairy.ron --json",
    "solve grocer.ron --json --compare",
    "solve averse.ron --json --frontier",
    "solve bakery.ron --json --method gradient --max-iterations 1",
    "solve infeasible.csv --json",
    "solve canneries.ron --json --method extensive --lp cbc",
    "solve canneries.ron --json --method gradient",
    "solve absent.ron --json",
    "solve canneries.ron --no-such-flag",
    "check canneries.ron",
    "lcp lcp.json --json",
    "lcp lcp-infeasible.json --json",
    "lcp lcp-indefinite.json --json --solver pgs",
] + [f"evaluate {name}.ron {name}-plan.{kind} --json" for name in PLANNED for kind in PLAN_FORMATS]


def output(folder: Path, *command: str | Path) -> str:
    return subprocess.check_output(command, cwd=folder, text=True)


def help_texts(binary: Path) -> Iterator[tuple[str, str]]:
    top = output(binary.parent, binary, "--help")
    yield "", top
    for command in re.findall(r"^  (?!help)([a-z]+)  ", top, re.MULTILINE):
        yield command, output(binary.parent, binary, command, "--help")


def manual(binary: Path, checkout: Path) -> Iterator[dict[str, str]]:
    """Each block of shell or Python in the user docs, and each example in the help."""
    pages = [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]
    for page in pages + sorted(checkout.glob("crates/*/README.md")):
        for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text()):
            yield {
                "page": page.relative_to(checkout).as_posix(),
                "language": language,
                "code": code,
            }
    for _, text in help_texts(binary):
        for code in re.findall(r"^  (hedgeflow .*)", text, re.MULTILINE):
            yield {"page": "--help", "language": "sh", "code": code}


def flags(binary: Path) -> Iterator[str]:
    """Each way to give each flag, as the help shows them."""
    yield "--version"
    for command, text in list(help_texts(binary))[1:]:
        for entry in re.split(r"\n(?=  [-<\[]|      --)", text)[1:]:
            head = re.match(r" *(?:(-\w), )?(--[\w-]+)? ?([<\[][^>\]]+.)?", entry)
            assert head is not None
            short, long, value = head.groups()
            listed = re.search(r"\[possible values: ([^]]*)\]", entry)
            choices = re.findall(r"^ +- ([\w-]+)", entry, re.MULTILINE)
            choices += listed[1].split(", ") if listed else []
            anything = "a=b" if value and "=" in value else "1"
            for name in filter(None, [short, long]) if long else [None]:
                for choice in choices or [anything if value else None]:
                    yield " ".join(filter(None, [command, name, choice]))


def write_files(binary: Path, checkout: Path, folder: Path) -> None:
    for problem, options in PROBLEMS.items():
        source = checkout / "fixtures" / problem
        for kind in (".ron", ".json", ".xlsx", ""):
            output(folder, binary, "export", source, *options, "--output", source.stem + kind)
    for name in PLANNED:
        plans = [f"--output={name}-plan.{kind}" for kind in PLAN_FORMATS]
        output(folder, binary, "solve", f"{name}.ron", *plans)
    output(folder, binary, "solve", "canneries.ron", "--report", "report.html")
    for name, text in INPUTS.items():
        (folder / name).write_text(text)


def run(binary: Path, files: Path, arguments: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(files, scratch, dirs_exist_ok=True)
        # With no PATH there is no CBC, on any machine.
        done = subprocess.run(
            [binary, *arguments.split()],
            cwd=scratch,
            env={"PATH": ""},
            capture_output=True,
            check=False,
        )
    result = json.loads(done.stdout) if done.stdout.startswith(b"{") else None
    return {"arguments": arguments, "exit": done.returncode, "result": result}


def main() -> None:
    checkout = Path(sys.argv[1]).resolve()
    commit = output(checkout, "git", "rev-parse", "--short=7", "HEAD").strip()
    folder = Path(__file__).resolve().parents[2] / "fixtures/releases" / commit
    (folder / "files").mkdir(parents=True)
    output(checkout, "cargo", "build", "--locked", "--release", "--bin", "hedgeflow")
    binary = checkout / "target/release/hedgeflow"
    (folder / "flags.txt").write_text("".join(f"{line}\n" for line in flags(binary)))
    write_files(binary, checkout, folder / "files")
    runs = [run(binary, folder / "files", arguments) for arguments in RUNS]
    for name, records in [("runs", runs), ("manual", list(manual(binary, checkout)))]:
        (folder / f"{name}.jsonl").write_text("".join(f"{json.dumps(own)}\n" for own in records))


if __name__ == "__main__":
    main()
