"""What the benchmarks share: one clock, and one way to print a ratio beside its target."""

import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least processor time of `repeats` runs, in seconds, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        best = min(best, time.process_time() - start)
    return best, result


def show(label: str, value: float, at_least: float = 0, at_most: float = float("inf")) -> bool:
    """Print a measured ratio and its target, and say whether the target is met."""
    target = f">= {at_least:g}" if at_least else f"<= {at_most:g}"
    met = at_least <= value <= at_most
    print(f"{label:<64} {value:>10.4g}   target {target:<8} {'met' if met else 'MISSED'}")
    return met
