import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--cases", type=Path, help="a folder of cases, as for `cargo xtask verify`")
    own = Path(sys.executable).with_name("hedgeflow")
    parser.addoption("--command", type=Path, default=own, help="the command to compare with")


def pytest_configure(config):
    for name in ("cases", "command"):
        given = getattr(config.option, name)
        setattr(config.option, name, given and given.absolute())


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def fixtures(root):
    return root / "fixtures"


@pytest.fixture
def ctrl_c():
    """Has SIGINT raise KeyboardInterrupt. A script's background job starts with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def command(pytestconfig):
    """Runs the command. With --json, `.json` is its result without the time."""

    def run(*arguments):
        line = [pytestconfig.option.command, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        if "--json" in arguments and done.stdout:
            done.json = json.loads(done.stdout)
            done.json.pop("solve_seconds", None)
        return done

    return run
