"""Runs the Python in the manual. Each line of a `text` block must be in what the block before it printed."""

import doctest
import json
import re
import subprocess
import sys

import pytest

import hedgeflow as hf

END = "-- end of block --"


def run(script, root, folder):
    (folder / "fixtures").symlink_to(root / "fixtures")
    # With -c, a cluster's new processes do not run the script again, as in a notebook.
    return subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)


@pytest.mark.parametrize("page", ["docs/python.md", "crates/hedgeflow-python/README.md"])
def test_the_page_runs(page, root, tmp_path):
    blocks = re.findall(
        r"(?ms)^```python\n(.*?)^```\n(?:```text\n(.*?)^```)?", (root / page).read_text()
    )
    printed = run(f"\nprint({END!r})\n".join(code for code, _ in blocks), root, tmp_path)
    for (_, shown), own in zip(blocks, printed.split(END), strict=True):
        assert all(line in own for line in shown.splitlines()), own
    if page.startswith("docs"):
        assert "Harbourside" in (tmp_path / "plan.html").read_text()
        assert (tmp_path / "plan.xlsx").exists()


def test_the_python_in_the_manual_of_the_release_still_runs(root, fixtures, tmp_path):
    lines = (fixtures / "releases/ef069d2/manual.jsonl").read_text().splitlines()
    blocks = [own["code"] for own in map(json.loads, lines) if own["language"] == "python"]
    assert "The new plan saves" in run("\n".join(blocks), root, tmp_path)


def test_the_packages_docstring_runs():
    failed, attempted = doctest.testmod(hf)
    assert attempted and not failed
