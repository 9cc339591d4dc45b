"""Checks the command's claims on random shops whose costs and sizes span many powers of ten.

steep_shops.py COMMAND FIRST_SEED COUNT [FLAG ...]

The reference is worked out from each density in 50 digits. The script prints each false claim, and
then how many shops were solved. It fails if any claim is false.
"""

import json
import random
import subprocess
import sys
import tempfile
from functools import cache
from itertools import pairwise
from pathlib import Path

import mpmath as mp

mp.mp.dps = 50
ROUNDING = 1e-7


def tail_of(log_density, start, way, spread):
    """The integral of a bump from `start` outwards, in pieces that double in length."""
    peak, ends = log_density(start), [mp.mpf(0)]
    step = spread / (1 + abs(mp.diff(log_density, start)) * spread)
    while log_density(start + way * ends[-1]) > peak - 70:
        ends.append(ends[-1] + step * 2 ** len(ends))
    rule = "gauss-legendre"
    shape = mp.quad(lambda s: mp.exp(log_density(start + way * s) - peak), ends, method=rule, maxdegree=4)
    return shape * mp.exp(peak)


def split(log_density, at, mode, spread):
    """The mass below and above a point."""
    tail = tail_of(log_density, at, 1 if at > mode else -1, spread)
    return (1 - tail, tail) if at > mode else (tail, 1 - tail)


def gamma_split(shape, x):
    if x <= 0:
        return mp.mpf(0), mp.mpf(1)
    if shape < 1000:
        return mp.gammainc(shape, 0, x, regularized=True), mp.gammainc(shape, x, regularized=True)
    norm = mp.loggamma(shape)
    return split(lambda s: shape * s - mp.exp(s) - norm, mp.log(x), mp.log(shape), shape**-0.5)


def beta_split(a, b, odds):
    norm = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)
    return split(
        lambda s: a * s - (a + b) * mp.log1p(mp.exp(s)) - norm,
        mp.log(odds),
        mp.log(a / b),
        min(1, mp.sqrt(1 / a + 1 / b)),
    )


def count_split(mean, extra, size, k):
    """For a Poisson or a negative binomial: the chance of at most k, and of more."""
    if k < 0:
        return mp.mpf(0), mp.mpf(1)
    return beta_split(size, k + 1, 1 / extra) if extra else gamma_split(k + 1, mean)[::-1]


def moments(kind, given):
    """A function of the level: the chances below and above it, and the parts of the mean there."""
    if kind == "Discrete":
        total = mp.fsum(given["probabilities"])
        pairs = [(mp.mpf(v), p / total) for v, p in zip(*given.values(), strict=True)]
        return lambda u: [
            [mp.fsum(p * v**power for v, p in pairs if (v > u) == above) for above in (False, True)]
            for power in (0, 1)
        ]
    if kind == "Uniform":
        low, high = mp.mpf(given["min"]), mp.mpf(given["max"])
        return lambda u: [
            [(b**power - a**power) / power / (high - low) for a, b in pairwise((low, at, high))]
            for at in [min(max(u, low), high)]
            for power in (1, 2)
        ]
    mean = mp.mpf(given["mean"])
    sd = mp.mpf(given["sd"]) if "sd" in given else mp.sqrt(mean)

    def normal(u):
        z = (u - mean) / sd
        below, above, bump = mp.ncdf(z), mp.ncdf(-z), sd * mp.npdf(z)
        return (below, above), (mean * below - bump, mean * above + bump)

    def log_normal(u):
        sigma = mp.sqrt(mp.log1p((sd / mean) ** 2))
        z = mp.log(u / mean) / sigma + sigma / 2 if u > 0 else -mp.inf
        return (mp.ncdf(z), mp.ncdf(-z)), (mean * mp.ncdf(z - sigma), mean * mp.ncdf(sigma - z))

    def gamma(u):
        shape = (mean / sd) ** 2
        x = u * shape / mean
        return gamma_split(shape, x), [mean * part for part in gamma_split(shape + 1, x)]

    def count(u):
        extra, k = sd**2 / mean - 1 if "sd" in given else 0, mp.floor(u)
        size = mean / extra if extra else 0
        parts = count_split(mean, extra, size + 1, k - 1)
        return count_split(mean, extra, size, k), [mean * part for part in parts]

    return {"Normal": normal, "LogNormal": log_normal, "Gamma": gamma}.get(kind, count)


def shop(rng):
    """A problem with one lane, and the spread of its demand."""

    def power(low, high):
        return float(f"{10 ** rng.uniform(low, high):.3g}")

    kinds = "Normal LogNormal Gamma Uniform Discrete Poisson NegativeBinomial"
    kind, mean = rng.choice(kinds.split()), power(-1, rng.choice([3, 11]))
    sd = mean * power(rng.choice([-2, -8]), 0.3)
    given = {"mean": mean, "sd": sd}
    if kind == "Uniform":
        given = {"min": mean, "max": mean + 3 * sd}
    elif kind == "Discrete":
        rare = [power(-20, -1), power(-20, -1)]
        values = [mean + sd * step for step in (0, 1, 2.5, 7)]
        given = {"values": values, "probabilities": [rare[0], 0.5 - rare[0], 0.5 - rare[1], rare[1]]}
    elif kind == "Poisson":
        given, sd = {"mean": mean}, mean**0.5
    elif kind == "NegativeBinomial":
        given["sd"] = sd = mean**0.5 * (1 + power(-2, 2)) if mean > 10 else 2 * mean**0.5
    money, costs = power(-6, 6), [1, power(0, 20)]
    rng.shuffle(costs)
    place = {"shortage_cost": 2 * money * costs[0], "surplus_cost": money * costs[1]}
    stock = rng.choice([1e15, 1e15, mean + sd * rng.uniform(0, 9)])
    return sd, {
        "version": 1,
        "whole_units": rng.random() < 0.3,
        "sources": [{"name": "S", "stock": stock}],
        "destinations": [{"name": "D", "demand": {kind: given}} | place],
        "costs": [[rng.choice([0, money * power(-3, 0)])]],
    }


def reference(problem, spread):
    """The true cost of a level, and the least of all levels."""
    (place,), freight = problem["destinations"], mp.mpf(problem["costs"][0][0])
    short, over = mp.mpf(place["shortage_cost"]), mp.mpf(place["surplus_cost"])
    ((kind, given),) = place["demand"].items()
    at = cache(moments(kind, given))

    def cost(level):
        u = mp.mpf(level)
        chances, means = at(u)
        return freight * u + short * (means[1] - u * chances[1]) + over * (u * chances[0] - means[0])

    def falls(u):
        below, above = at(mp.mpf(u))[0]
        return freight + over * below < short * above

    most = problem["sources"][0]["stock"]
    centre, step = min(most, given.get("mean") or given.get("min") or given["values"][1]), spread
    low = high = centre
    while high < most and falls(high):
        low, high, step = high, min(most, high + step), 2 * step
    while low > 0 and not falls(low):
        low, high, step = max(0, low - step), low, 2 * step
    is_count = kind in ("Poisson", "NegativeBinomial")
    # A smooth cost is level at its optimum, so few digits are needed of that.
    while high - low > max(is_count, 1e-6 * min(spread, high)) and low < (low + high) / 2 < high:
        low, high = ((low + high) / 2, high) if falls((low + high) / 2) else (low, (low + high) / 2)
        if high < 1e-25 * spread:
            break
    levels = {low, high, *given.get("values", ()), given.get("min", 0), given.get("max", 0)}
    if problem["whole_units"] or is_count:
        whole = {float(end(level)) for level in levels for end in (mp.floor, mp.ceil)}
        levels = whole if problem["whole_units"] else whole | levels
    return cost, min(cost(level) for level in levels if level <= most)


def false_claims(result, problem, spread):
    cost, least = reference(problem, spread)
    (found,), (place,) = result["destinations"], problem["destinations"]
    own, claimed = cost(found["delivered"]), result["expected_cost"]
    # A gap is a share of the cost, or of a thousandth of the goods' worth if that is more.
    price = problem["costs"][0][0] or min(place["shortage_cost"], place["surplus_cost"])
    divisor = max(own, found["delivered"] * (abs(found["price"] or 0) + price) / 1000)
    if abs(claimed - own) > ROUNDING * own:
        yield f"its plan costs {mp.nstr(own, 12)}, not {claimed}"
    if result["lower_bound"] is not None and result["lower_bound"] > least * (1 + ROUNDING):
        yield f"{result['lower_bound']} is no bound on {mp.nstr(least, 12)}"
    if result["gap"] is not None and own - least > (result["gap"] + ROUNDING) * divisor:
        yield f"{claimed} is more than {result['gap']} above {mp.nstr(least, 12)}"


def main(command, first, count, *flags):
    solved = wrong = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shop.json")
        for seed in range(int(first), int(first) + int(count)):
            spread, problem = shop(random.Random(seed))
            path.write_text(json.dumps(problem))
            run = subprocess.run([command, "solve", path, "--json", *flags], capture_output=True, check=False)
            solved += run.returncode == 0
            claims = [f"exit {run.returncode}: {run.stderr.decode()}"]
            if run.returncode in (0, 4):
                claims = list(false_claims(json.loads(run.stdout), problem, spread))
            if claims:
                wrong += 1
                print(f"seed {seed}, exit {run.returncode}: {'; '.join(claims)}\n  {json.dumps(problem)}")
    print(f"{solved} of {count} solved, and {wrong} wrong")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
