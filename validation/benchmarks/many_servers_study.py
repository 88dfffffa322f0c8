"""The error of the M/G/c approximation on the stored "test" queues. About a minute.

None of them was used to fit its constants. Every simulated point from a probability of 0.01 up
counts.

    python validation/benchmarks/many_servers_study.py
"""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import heavyq as hq
from many_servers_reference import Row, load, queue_of

# A stored point lies on a grid of times, so that of 0.01 may fall a little short of it.
LEAST_PROBABILITY = 0.008


class Point(NamedTuple):
    index: float
    servers: int
    t: float
    probability: float  # as simulated
    noise: float  # its standard error, relative
    error: float  # of the approximation, relative
    covered: bool  # by the error that the approximation states


GROUPS: dict[str, Callable[[Point], bool]] = {
    "all": lambda p: True,
    "P(wait > 0)": lambda p: p.t == 0,
    "other probabilities above 0.07": lambda p: p.t > 0 and p.probability > 0.07,
    "from 0.07 down to 0.01": lambda p: p.t > 0 and p.probability <= 0.07,
    "2 to 4 servers": lambda p: p.servers <= 4,
    "5 to 15 servers": lambda p: 5 <= p.servers <= 15,
    "16 to 50 servers": lambda p: p.servers >= 16,
    "tail index 1.5": lambda p: p.index == 1.5,
    "tail index above 1.5, up to 2": lambda p: 1.5 < p.index <= 2,
    "tail index above 2": lambda p: 2 < p.index < np.inf,
    "no power tail": lambda p: p.index == np.inf,
}


def compare(row: Row) -> Iterator[Point]:
    queue = queue_of(row)
    t, seen = np.array(row["t"]) * queue.service.mean(), np.array(row["wait_sf"])
    value, noise = queue.wait.sf(t), np.array(row["standard_error"])
    covered = np.abs(value - seen) <= queue.wait.error(t)
    for point in zip(t, seen, noise / seen, value / seen - 1, covered, strict=True):
        yield Point(float(queue.service.tail_index), row["servers"], *point)


def summarise(label: str, points: list[Point]) -> None:
    errors = np.array([point.error for point in points])
    print(
        f"| {label} | {errors.size:,} | {np.mean(np.abs(errors) <= 0.1):.1%} "
        f"| {np.median(np.abs(errors)):.1%} | {errors.min():+.0%} to {errors.max():+.0%} |"
    )


def main() -> None:
    warnings.simplefilter("ignore", hq.HeavyqWarning)  # some points are out of range on purpose
    rows = load("test")
    points = [point for row in rows for point in compare(row)]
    in_range = [point for point in points if point.probability >= LEAST_PROBABILITY]
    print("| cases | points | within 10% | median error | range |")
    print("|---|---|---|---|---|")
    for label, belongs in GROUPS.items():
        summarise(label, [point for point in in_range if belongs(point)])
    further = [point for point in points if point.probability < LEAST_PROBABILITY]
    summarise("out of range: 0.003 and 0.001", further)
    median, most = np.quantile([point.noise for point in in_range], [0.5, 1])
    print(f"\n{len(rows)} queues. Standard errors: {median:.1%} at the median, {most:.1%} at most.")
    print(f"Points beyond the stated error: {sum(not point.covered for point in points)}.")


if __name__ == "__main__":
    main()
