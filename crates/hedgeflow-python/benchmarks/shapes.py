"""Made-up products under shared limits, for the benchmarks and the tests."""

from typing import Any

import numpy as np

SHAPES = ("shelves", "trucks", "slow-shelves")
_NEAREST = 3  # Each store has a lane from this many depots.


def products(shape: str, count: int, stores: int, seed: int = 1) -> dict[str, Any]:
    """A problem's dict. Each store's shelves, or each lane's truck, hold 60% to 100% of mean demand.

    Slow products sell a few a week and go in whole units. The others have normal demand.
    """
    rng, is_slow = np.random.default_rng(seed), shape == "slow-shelves"
    depots = 3 if is_slow else 5
    far = np.linalg.norm(rng.random((stores, 1, 2)) - rng.random((depots, 2)), axis=2)
    lanes = [
        {"from": f"S{i}", "to": f"D{j}", "cost": round(1 + 3 * far[j, i], 4)}
        for j in range(stores)
        for i in np.argsort(far[j])[:_NEAREST]
    ]
    sizes = rng.uniform(0.3, 1.5, count).round(2)
    least, most = (0.3, 4) if is_slow else (50, 150)
    means = rng.uniform(least, most, (count, stores)).round(2)
    room = (sizes @ means * rng.uniform(0.6, 1, stores)).round()
    if shape == "trucks":
        limits = [
            {"from": lane["from"], "to": lane["to"], "capacity": room[at // _NEAREST] // _NEAREST}
            for at, lane in enumerate(lanes)
        ]
    else:
        limits = [{"to": f"D{j}", "capacity": most} for j, most in enumerate(room)]

    def demand(mean: float) -> dict[str, Any]:
        return (
            {"Poisson": {"mean": mean}} if is_slow else {"Normal": {"mean": mean, "sd": mean / 4}}
        )

    def product(at: int) -> dict[str, Any]:
        stocks = means[at].sum() * rng.uniform(0.7, 1.4) * rng.dirichlet([8] * depots)
        costs = rng.uniform([8, 0.5], [20, 3], (stores, 2)).round(2).tolist()
        return {
            "name": f"P{at}",
            "size": sizes[at],
            "whole_units": is_slow,
            "sources": [{"name": f"S{i}", "stock": round(own)} for i, own in enumerate(stocks)],
            "destinations": [
                {
                    "name": f"D{j}",
                    "demand": demand(mean),
                    "shortage_cost": short,
                    "surplus_cost": over,
                }
                for j, (mean, (short, over)) in enumerate(
                    zip(means[at].tolist(), costs, strict=True)
                )
            ],
        }

    each = [product(at) for at in range(count)]
    return {"version": 1, "products": each, "lanes": lanes, "shared_limits": limits}
