"""The error of the M/G/c approximation, against simulation.

None of these laws was used to fit its constants. A point counts only if the simulation's own 95%
interval is within 8% of its estimate. About five minutes; longer runs count more points.

    python validation/benchmarks/many_servers_study.py [CUSTOMERS FOR EACH QUEUE]
"""

import itertools
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import heavyq as hq
import heavyq_validation as hv
from heavyq.queues.mgc_formula import erlang_c

LAWS = {
    "dPlN, alpha 1.5": hq.DPLN(alpha=1.5, beta=2, nu=0, tau=0.3),
    "Lomax, alpha 1.75": hq.Lomax(alpha=1.75, scale=1),
    "dPlN, alpha 2": hq.DPLN(alpha=2, beta=1.5, nu=0, tau=0.7),
    "Pareto, alpha 2.2": hq.Pareto(alpha=2.2, scale=1),
    "Lomax, alpha 2.5": hq.Lomax(alpha=2.5, scale=1),
    "dPlN, alpha 3.5": hq.DPLN(alpha=3.5, beta=1, nu=0, tau=0.6),
    "Lognormal, tau 1.2": hq.Lognormal(nu=0, tau=1.2),
    "Gamma, shape 4": hq.Gamma(shape=4, scale=1),
}
SERVERS = (2, 4, 12, 50)
# The loads are those at which these shares of customers would wait under exponential service.
DELAYED = (0.08, 0.35, 0.75)
PROBABILITIES = (0.3, 0.1, 0.03, 0.01)
PRECISION = 0.08


class Point(NamedTuple):
    law: str
    servers: int
    where: str
    error: float  # relative to the simulated value
    counted: bool
    covered: bool  # the stated error reaches the simulation's interval


def compare(name: str, servers: int, delayed: float, customers: int, seed: int) -> Iterator[Point]:
    offered = brentq(lambda a: erlang_c(servers, a) - delayed, 0.01, servers - 1e-6)
    law = LAWS[name]
    queue = hq.MGc(arrival_rate=offered / law.mean(), service=law, servers=servers)
    levels = [p for p in PROBABILITIES if p < 0.9 * delayed]
    t = np.r_[0, queue.wait.isf(levels)]
    run = hv.simulate(queue, customers // 10, replications=10, engine="vector", rng=seed)
    seen, value, stated = run.wait.sf(t), queue.wait.sf(t), queue.wait.error(t)
    counted = np.maximum(seen.high - seen.value, seen.value - seen.low) < PRECISION * seen.value
    covered = (value - stated <= seen.high) & (value + stated >= seen.low)
    errors = value / np.maximum(seen.value, 1e-12) - 1
    places = ["P(wait > 0)", *(f"probability {p}" for p in levels)]
    for row in zip(places, errors, counted, covered, strict=True):
        yield Point(name, servers, *row)


def summarise(label: str, points: list[Point]) -> None:
    errors = np.array([point.error for point in points if point.counted])
    figures = "- | - | -"
    if errors.size:
        within, median = np.sum(np.abs(errors) <= 0.1), np.median(np.abs(errors))
        figures = f"{within} | {median:.1%} | {errors.min():+.0%} to {errors.max():+.0%}"
    print(f"| {label} | {errors.size} of {len(points)} | {figures} |")


def main(customers: int = 8_000_000) -> None:
    points: list[Point] = []
    for seed, case in enumerate(itertools.product(LAWS, SERVERS, DELAYED)):
        points += compare(*case, customers, seed)
        print(*case, file=sys.stderr, flush=True)
    print("| cases | points counted | within 10% | median error | range |\n|---|---|---|---|---|")
    summarise("all", points)
    for field, label in (("where", "{}"), ("servers", "{} servers"), ("law", "{}")):
        for key in dict.fromkeys(getattr(point, field) for point in points):
            summarise(label.format(key), [p for p in points if getattr(p, field) == key])
    covered = sum(point.covered for point in points)
    print(f"\nThe stated error reaches the simulation's interval at {covered} of {len(points)}.")


if __name__ == "__main__":
    main(*(int(float(argument)) for argument in sys.argv[1:]))
