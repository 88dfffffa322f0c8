"""The number of customers in M/G/1: those who arrive during one sojourn."""

import numpy as np

from heavyq._batch import members, pick
from heavyq._types import Array
from heavyq.numerics.columns import Columns
from heavyq.queues.counts import PoissonCounts, runs
from heavyq.queues.fallbacks import after_gaps
from heavyq.queues.pollaczek import Pollaczek

# The recursion costs the square of the count, so larger counts are found from the sojourn.
_MOST_STEPS = 256


def in_system(queues: Pollaczek, n: Array, exactly: bool) -> Array:
    """P(N = n) if `exactly`, else P(N > n)."""
    stepped = n <= (-1 if queues.law is None else _MOST_STEPS)
    value: Array = np.zeros(())
    if stepped.any():
        value = _by_recursion(queues, np.where(stepped, n, 0).astype(int), exactly)
    if not stepped.all():
        value = np.where(
            stepped, value, _by_sojourn(queues, np.where(stepped, n.max(), n), exactly)
        )
    return np.where(queues.solvable, value, float(not exactly))


def _by_sojourn(queues: Pollaczek, n: Array, exactly: bool) -> Array:
    def sojourn(t: Array) -> Array:
        return queues.tail(t, sojourn=True)[0]

    count = np.maximum(n, 1) if exactly else n + 1
    value = after_gaps(sojourn, count, queues.rate, len(queues.shape), less_next=exactly)
    return np.where(n == 0, 1 - queues.rho if exactly else queues.rho, value)


def _by_recursion(queues: Pollaczek, n: Array, exactly: bool) -> Array:
    """The geometric sum of leftover services, counted in arrivals. All its terms are positive."""
    assert queues.law is not None
    columns, steps = Columns(n, queues.shape), int(n.max()) + 1
    result = np.empty((columns.points, columns.members))
    for run in runs(queues.law, columns.members, steps):
        law, idle = members(queues.law, queues.shape, run), 1 - pick(queues.rho, queues.shape, run)
        arrivals = PoissonCounts(law, pick(queues.rate, queues.shape, run), steps)
        none, more = arrivals.none(), arrivals.at_least[1:]
        if exactly:
            # The flow down from k to k - 1 equals the flow up from below k.
            table = np.vstack([idle * none, idle * more[:-1]])
        else:
            table = idle * more + arrivals.excess()[1:]
        table[0] /= none
        first = 1 if exactly else 0
        for k in range(1, steps):
            table[k] = (
                table[k] + np.einsum("im,im->m", table[first:k], more[k - first : 0 : -1])
            ) / none
        result[:, run] = np.take_along_axis(table, columns.of(run), axis=0)
    return columns.restore(result)
