"""Records what a release promises in fixtures/releases/COMMIT, for tests/release.rs to hold us to.

    python3 xtask/release/record.py CHECKOUT

CHECKOUT is a clean checkout of the release, which this builds.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from api import Json, program

# Between them they use every field of the format.
PROBLEMS = ["stored/every-field.ron", "pharmacies.ron", "bakery.ron", "canneries.ron", "cafes"]
TABLE_OPTIONS = {"cafes": ["--shortage-cost", "2"]}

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
] + [f"evaluate cafes.ron plan.{kind} --json" for kind in ("json", "csv", "xlsx")]


def output(folder: Path, *command: str | Path) -> str:
    return subprocess.check_output(command, cwd=folder, text=True)


def api(checkout: Path) -> str:
    # Only an unstable flag gives rustdoc's JSON. The program made from it is stable Rust.
    flags = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Z unstable-options --output-format json"}
    target = checkout / "target/rustdoc"
    command = ["cargo", "doc", "--locked", "--workspace", "--lib", "--no-deps"]
    subprocess.run(
        [*command, "--target-dir", target], cwd=checkout, env=os.environ | flags, check=True
    )
    return program([json.loads(path.read_text()) for path in sorted(target.glob("doc/*.json"))])


def flags(binary: Path) -> Iterator[str]:
    """Each way to give each flag, as the help shows them."""
    top = output(binary.parent, binary, "--help")
    yield "--version"
    for command in re.findall(r"^  (?!help)([a-z]+)  ", top, re.MULTILINE):
        text = output(binary.parent, binary, command, "--help")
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
    for problem in PROBLEMS:
        source, options = checkout / "fixtures" / problem, TABLE_OPTIONS.get(problem, [])
        for kind in (".ron", ".json", ".xlsx", ""):
            output(folder, binary, "export", source, *options, "--output", source.stem + kind)
    for kind in ("json", "csv", "xlsx"):
        output(folder, binary, "solve", "cafes.ron", "--output", f"plan.{kind}")
    for name, text in INPUTS.items():
        (folder / name).write_text(text)


def run(binary: Path, files: Path, arguments: str) -> Json:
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
    (folder / "api.rs").write_text(api(checkout))
    (folder / "flags.txt").write_text("".join(f"{line}\n" for line in flags(binary)))
    write_files(binary, checkout, folder / "files")
    runs = [json.dumps(run(binary, folder / "files", arguments)) for arguments in RUNS]
    (folder / "runs.jsonl").write_text("".join(f"{line}\n" for line in runs))


if __name__ == "__main__":
    main()
