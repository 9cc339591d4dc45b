"""What Python costs beside Rust, and a cluster beside one process: medians, taken in turns.

python crates/hedgeflow-python/benchmarks/bench.py target/release/hedgeflow [arrays|frames|cluster]
"""

import json
import logging
import multiprocessing
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from distributed import Client, LocalCluster

import hedgeflow as hf
from shapes import products


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    result = work()
    taken = time.perf_counter() - started
    del result
    return taken


def medians(turns: int, *measures: Callable[[], float]) -> list[float]:
    taken = [[measure() for measure in measures] for _ in range(turns)]
    return [statistics.median(own) for own in zip(*taken, strict=True)]


def heading(*columns: str) -> None:
    print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")


def arrays(command: str, folder: Path) -> None:
    """The Rust solve is the command's own figure, which leaves out its reading of the file."""

    def rust() -> float:
        run = subprocess.run(
            [command, "solve", folder / "p.json", "--json"], capture_output=True, check=True
        )
        return float(json.loads(run.stdout)["solve_seconds"])

    def python(costs: Any, rest: dict[str, Any]) -> float:
        return seconds(lambda: hf.solve(hf.Problem.from_arrays(costs, **rest)))

    heading("1,000 × 10,000", "Rust solve", "by rows", "by columns", "32-bit")
    for seed in (1, 2, 3):
        rng = np.random.default_rng(seed)
        costs = 1 + 4 * np.linalg.norm(rng.random((1000, 1, 2)) - rng.random((10_000, 2)), axis=2)
        mean = rng.uniform(50, 150, 10_000)
        stock = mean.sum() * rng.dirichlet([8] * 1000)
        rest = {"stock": stock, "demand": mean, "sd": mean * rng.uniform(0.1, 0.3, 10_000)}
        rest |= {
            "shortage_cost": rng.uniform(8, 20, 10_000),
            "surplus_cost": rng.uniform(0.5, 3, 10_000),
        }
        hf.Problem.from_arrays(costs, **rest).save(folder / "p.json")
        orders = [costs, np.asfortranarray(costs), costs.astype(np.float32)]
        base, *ours = medians(7, rust, *(partial(python, own, rest) for own in orders))
        print(f"| seed {seed} | {1e3 * base:.0f} ms |", *(f"{own / base:.2f} |" for own in ours))


def frames(_: str, folder: Path) -> None:
    rng, at = np.random.default_rng(1), np.arange(1_000_000)
    stores, depots = ([f"{kind} {k}" for k in range(1000)] for kind in ("Store", "Depot"))
    history = {
        "date": np.datetime64("2023-01-01") + at // 1000,
        "store": np.tile(stores, 1000),
        "units": rng.uniform(50, 150, len(at)).round(2),
    }
    lanes = {
        "from": np.repeat(depots, 1000),
        "to": np.tile(stores, 1000),
        "cost": rng.uniform(1, 9, len(at)),
    }
    others: dict[str, dict[str, Any]] = {
        "history": {"stock": 1e5, "freight": 1},
        "lanes": {
            "sources": pd.DataFrame({"depot": depots, "stock": 500}),
            "destinations": pd.DataFrame({"store": stores, "forecast": 100, "sd": 20}),
        },
    }
    heading("A million rows", "CSV", "pandas", "with objects", "with categories", "polars", "Arrow")
    for role, columns in [("history", history), ("lanes", lanes)]:
        path = folder / f"{role}.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        frame = pd.read_csv(path, parse_dates=["date"] if role == "history" else None)
        text = frame.select_dtypes(exclude=["number", "datetime"]).columns
        kinds = [frame.astype(dict.fromkeys(text, kind)) for kind in (object, "category")]
        tables: list[Any] = [path, frame, *kinds, pl.from_pandas(frame), pa.table(frame)]
        reads = [
            partial(hf.read, **others[role], **{role: own}, shortage_cost=15) for own in tables
        ]
        base, *ours = medians(15, *(partial(seconds, read) for read in reads))
        print(f"| {role} | {1e3 * base:.0f} ms |", *(f"{own / base:.2f} |" for own in ours))


class Traffic(logging.Handler):
    """Of the last solve: the bytes of its parts, and the bytes and seconds of each round."""

    data, rounds, seconds = 0, list[int](), 0.0

    def emit(self, record: logging.LogRecord) -> None:
        numbers: Any = record.args
        if record.msg.startswith("round"):
            self.rounds.append(numbers[1] + numbers[2])
            self.seconds += numbers[3]
        else:
            self.data, self.rounds, self.seconds = numbers[1], [], 0.0


def peak_megabytes() -> float:
    """On Linux. `getrusage` would count the process that started this one."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1.024e-3


def one_shape(path: Path) -> str:
    """In a process of its own, which is the scheduler's too."""
    log, traffic = logging.getLogger("hedgeflow.dask"), Traffic()
    log.setLevel(logging.DEBUG)
    log.addHandler(traffic)
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local, Client(local) as client:

        def peaks() -> list[float]:
            return [peak_megabytes(), sum(client.run(peak_megabytes).values())]

        before, problem = peaks(), pickle.loads(path.read_bytes())
        result = hf.solve(problem, client=client)
        caller, workers = (after - own for after, own in zip(peaks(), before, strict=True))
        if result.status != "solved" or result.gap_kind != "proved":
            raise RuntimeError("it was not proved on the cluster")
        ways: list[dict[str, Any]] = [{"threads": 1}, {"threads": 2}, {"client": client}]
        taken = [partial(seconds, partial(hf.solve, problem, **own)) for own in ways]
        one, two, spread = medians(3, *taken)
        here = taken[2]() - traffic.seconds
    # The first round and the last bring the plans back.
    rounds = traffic.rounds[1:-1]
    return (
        f"{one:.1f} s | {two:.1f} s | {spread:.1f} s | {spread / two:.1f} | {here:.1f} s"
        f" | {len(traffic.rounds)} | {traffic.data / 1e6:.0f} MB"
        f" | {statistics.median(rounds) / 1e3:.0f} kB | {max(rounds) / 1e6:.1f} MB"
        f" | {caller:.0f} MB | {workers:.0f} MB"
    )


def cluster(_: str, folder: Path) -> None:
    times = ("one thread", "two threads", "two workers", "/ two threads", "in the caller")
    traffic = ("rounds", "data", "a round: median", "largest")
    heading("Products × stores", *times, *traffic, "memory: caller", "workers")
    for shape, count, stores in [
        ("shelves", 200, 500),
        ("trucks", 200, 500),
        ("slow-shelves", 1000, 300),
        ("shelves", 500, 1000),
        ("shelves", 2000, 1000),
    ]:
        path = folder / "problem.pickle"
        path.write_bytes(pickle.dumps(hf.Problem.from_dict(products(shape, count, stores))))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(f"| {shape}, {count:,} × {stores:,} | {pool.submit(one_shape, path).result()} |")


if __name__ == "__main__":
    groups = {group.__name__: group for group in (arrays, frames, cluster)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(groups):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[2:] or groups:
            groups[name](sys.argv[1], Path(scratch))
