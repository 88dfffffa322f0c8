"""An approximate wait for M/G/c, built from the exact wait of M/G/1 at the same load.

Let G(t) = P(W > t | W > 0) for that single server. For any stretch x, the curve

    G(x t) ^ (c / x)

is the exact conditional tail of M/M/c, is exact for any service in heavy traffic, and has the
exact rate of decay for a light tail. Under a heavy tail it says that c / x long services must
overlap to hold up the queue. The approximation blends two stretches, whose sizes were fitted to
simulations. Far out, theory knows how many long services it takes, and that overrides the blend.
"""

import numpy as np
from scipy.special import boxcox, expit, gammaln, inv_boxcox, pdtr

from heavyq._types import Array, Value
from heavyq.queues.counts import poisson
from heavyq.queues.mgc_single import SingleServer

# Each row weighs (1, 1 / servers, load).
_BLEND = (
    (4.71, -0.53, -4.18),  # the log of the long stretch
    (1.15, -1.80, -2.47),  # the log of the short one
    (-3.15, 0.73, 3.63),  # the log odds of the long one's weight
    (2.45, -3.39, -2.69),  # the power of the mean that blends their exponents
)
# How far out, and how strongly, the shape of G corrects Erlang's probability of waiting.
_DELAY_REACH, _DELAY_STRENGTH = 4.5, 0.15
# The blend may exceed the curve with the true tail index by this factor at most.
_SLACK = 10.0
# A shortfall of servers smaller than this is too slow to matter.
_LEAST_SHORTFALL = 0.02


def erlang_c(servers: Value, offered: Value) -> Array:
    """P(wait > 0) in M/M/c, when the work would keep `offered` servers busy."""
    blocking = poisson(servers, offered) / pdtr(servers, offered)
    return blocking / (1 - offered / servers * (1 - blocking))


class ManyServers:
    """The approximation itself, for `servers` servers that each have the single one's load."""

    def __init__(self, single: SingleServer, servers: Value) -> None:
        self._single, self._servers, self._load = single, servers, single.load
        self.solvable = single.solvable
        self.offered = servers * single.load
        self.spare = servers - self.offered
        # Corrections fade out in light traffic and for one server, where none is needed.
        self._need = (1 - 1 / servers) * np.sqrt(single.load)
        self.delayed = self._delayed()

    def wait_sf(self, t: Array) -> Array:
        if not np.any(t):
            return self.delayed + t
        # More long services than there are spare servers make the queue grow while they last.
        blockers = np.minimum(np.floor(self.spare) + 1, self._servers)
        ceiling = _SLACK * np.exp(-self._exponent(t, self._servers / blockers))
        tail = np.minimum(self._blend(t), ceiling)
        for count in (blockers, np.minimum(blockers + 1, self._servers)):
            tail = np.maximum(tail, self._held_up_by(count, t))
        return self.delayed * tail

    def _exponent(self, t: Array, stretch: Value) -> Array:
        return self._servers / stretch * self._single(stretch * t)

    def _blend(self, t: Array) -> Array:
        long, short, odds, power = (a + b / self._servers + c * self._load for a, b, c in _BLEND)
        # From c in heavy traffic, down to 1 in light traffic, where G(t)^c is exact.
        middle = self._servers / (1 + self.spare * (1 - 1 / self._servers))
        first, second = (self._exponent(t, middle * np.exp(x * self._need)) for x in (long, short))
        return np.exp(-second * inv_boxcox(expit(odds) * boxcox(first / second, power), power))

    def _held_up_by(self, count: Array, t: Array) -> Array:
        """The conditional tail that `count` overlapping long services cause by themselves.

        While they last the wait climbs, and reaches t if they last for t * offered / shortfall.
        For one service this gives the exact asymptote.
        """
        shortfall = np.clip(count - self.spare, _LEAST_SHORTFALL * self._load, self.offered)
        tail = np.exp(-count * self._single(t * self.offered / shortfall))
        log_far = count * np.log(self._load * self.spare) - gammaln(count)
        factor = np.exp(log_far - np.log(self.spare * np.maximum(self.delayed, 1e-300)))
        # The curve goes from 1 to its asymptote, but never above the exact tail of M/M/c.
        rise = np.minimum(factor - 1, 1 - shortfall / (count * self._load))
        return tail * (1 + rise * (1 - tail))

    def _delayed(self) -> Array:
        erlang, idle = erlang_c(self._servers, self.offered), 1 - self._load
        reach = _DELAY_REACH * (np.sqrt(self._servers) / (1 + self.spare)) ** 0.75
        # This is 1 for exponential service, and less for a heavier tail.
        fall = np.minimum(self._single(reach * self._single.mean) / (idle * reach), 10)
        corrected = erlang * fall ** (-_DELAY_STRENGTH * (1 - erlang) * self._need)
        # The mean number of idle servers is known, which bounds the chance that none is.
        return np.clip(corrected, 1 - self.spare, self._load)
