"""The probability of ruin by a given time, by Laplace inversion in both time and money."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import logsumexp

from heavyq import _checks
from heavyq._batch import chunks, pick
from heavyq._types import Array, Shape, Value
from heavyq.distributions.scaled import Scaled
from heavyq.errors import warn
from heavyq.laplace.octaves import OctaveInversion, is_poor
from heavyq.queues.far_tail import ContinuedTail
from heavyq.queues.gg1 import exponential_rate
from heavyq.queues.side import Side
from heavyq.queues.walk import Walk
from heavyq.risk.horizon_poisson import PoissonRuin
from heavyq.risk.horizon_renewal import RenewalRuin

if TYPE_CHECKING:
    from heavyq.risk.process import RiskProcess

MAX_CLAIMS = 1e10  # expected by the horizon
_MOST_RENEWAL_HORIZONS = 1000

# Maps pairs (member, u) to values and errors.
_Curve = Callable[[Array, Array], tuple[Array, Array]]

# Each process's solution for the horizons last asked about: a search for a reserve comes back.
_LAST: WeakKeyDictionary[RiskProcess, tuple[object, _Solution]] = WeakKeyDictionary()
_NODES, _WEIGHTS = leggauss(32)


def ruin_by_horizon(process: RiskProcess, u: Value, horizon: Value) -> tuple[Array, Array]:
    """P(ruin from the reserve u by the time `horizon`), and its absolute error."""
    u, horizon = _checks.non_negative("u", u), _checks.non_negative("horizon", horizon)
    key = horizon.shape, horizon.tobytes()
    if process not in _LAST or _LAST[process][0] != key:
        _LAST[process] = key, _Solution(process, horizon)
    value, error = _LAST[process][1].at(u)

    # Eventual ruin is the ceiling. Once that is reached to within the error, stay on it.
    if value.size:
        eventual = np.broadcast_to(process.ruin_probability(u), value.shape)
        reached = (value + np.minimum(error, 1e-6 * value) >= eventual) | np.isinf(horizon)
        if reached.any():
            value = np.where(reached, eventual, value)
            error = np.where(reached, error + process.ruin_error(u), error)

    if (poor := is_poor(value, error)).any():
        warn(
            f"some probabilities of ruin by the horizon may be off by up to {error[poor].max():.1g}, "
            "as happens near a jump or a steep front: `ruin_error` says by how much for each"
        )
    return value, error


class _Solution:
    """Ruin as a function of the reserve, for each member of a process at each horizon."""

    def __init__(self, process: RiskProcess, horizon: Array) -> None:
        self._shape = shape = np.broadcast_shapes(process.batch_shape, horizon.shape)
        times = np.broadcast_to(horizon, shape).ravel()
        # Until the first claim can have come, nothing has happened.
        earliest = pick(process.gaps.support[0], shape, np.arange(times.size))
        open_ = np.flatnonzero((times > 0) & (times >= earliest) & (times < np.inf))
        self._curves: list[tuple[Array, _Curve]] = []
        if open_.size:
            _refuse_too_long(process, horizon)
            poisson = exponential_rate(process.gaps) is not None
            self._curves = (_poisson if poisson else _renewal)(process, shape, open_, times[open_])

    def at(self, u: Array) -> tuple[Array, Array]:
        size = math.prod(self._shape)
        member, u = np.broadcast_arrays(np.arange(size).reshape(self._shape), u)
        value, error = np.zeros(u.shape), np.zeros(u.shape)
        for chosen, curve in self._curves:
            if (asked := np.isin(member, chosen) & (u < np.inf)).any():
                with np.errstate(all="ignore"):
                    found = curve(np.searchsorted(chosen, member[asked]), u[asked])
                value[asked], error[asked] = found
        return value, error


def _refuse_too_long(process: RiskProcess, horizon: Array) -> None:
    finite = np.where(horizon < np.inf, horizon, 0)
    with np.errstate(over="ignore"):
        claims = np.max(finite / np.minimum(process.gaps.mean(), 10 * process.gaps.isf(0.01)))
    if claims > MAX_CLAIMS:
        raise ValueError(
            f"horizon is too long: it spans about {claims:.2g} claims, and the limit is "
            f"{MAX_CLAIMS:.0e}. Leave it out for eventual ruin"
        )


def _poisson(
    process: RiskProcess, shape: Shape, chosen: Array, times: Array
) -> list[tuple[Array, _Curve]]:
    claims = Side(process.laplace.transform(process.claims), shape, chosen)
    premium = pick(process.premium_rate, shape, chosen)
    rate, income = pick(exponential_rate(process.gaps), shape, chosen) / premium, premium * times
    return [(chosen, _curve(PoissonRuin(claims, rate, income), claims, income, np.ones(len(rate))))]


def _renewal(
    process: RiskProcess, shape: Shape, chosen: Array, times: Array
) -> list[tuple[Array, _Curve]]:
    """Members can share their work only if they share a horizon, and a tick if gaps are constant."""
    low, high = (pick(end, shape, chosen) for end in process.gaps.support)
    cases, case = np.unique(times + 1j * np.where(low == high, low, 0), return_inverse=True)
    if len(cases) > _MOST_RENEWAL_HORIZONS:
        raise ValueError(
            f"horizon has {len(cases):,} different values, and with interclaim the limit is "
            f"{_MOST_RENEWAL_HORIZONS:,} at a time"
        )
    earning = Scaled(process.claims, factor=1 / process.premium_rate)
    transforms = process.laplace.transform(process.gaps), process.laplace.transform(earning)
    curves = []
    for number, (time, tick) in enumerate(zip(cases.real, cases.imag, strict=True)):
        alike = chosen[case == number]
        walk = Walk(*(Side(f, shape, alike) for f in transforms))
        model, premium = (
            RenewalRuin(walk, time, tick or None),
            pick(process.premium_rate, shape, alike),
        )
        curves.append((alike, _curve(model, walk.jumps, np.full(walk.size, time), premium)))
    return curves


def _curve(model: PoissonRuin | RenewalRuin, claims: Side, income: Array, unit: Array) -> _Curve:
    """The inversion in the reserve. `claims` and `income` are measured in units of `unit`."""
    count = model.expected_claims
    gain = np.maximum(income - count * np.minimum(claims.mean, 1e200), 0)

    def log_one_claim(member: Array, u: Array) -> Array:
        """The chance that one claim exceeds the reserve, as that grows by the expected gain."""
        result = np.empty(u.shape)
        for run in chunks(len(u), len(_NODES)):
            span = np.log1p(np.clip(gain[member[run]] / u[run], 1e-300, 1e300))
            growth = span * (_NODES[:, None] + 1) / 2
            logs = claims.law(member[run]).logsf(u[run] * np.exp(growth)) + growth
            weights = _WEIGHTS[:, None] / 2 * (span / np.expm1(span))
            result[run] = logsumexp(logs + np.log(weights), axis=0)
        return result + np.log(count[member])

    inversion = OctaveInversion(model.complement, len(count), model.cost)
    tail = ContinuedTail(inversion, log_one_claim, claims.long)
    return lambda member, u: tail(member, u / unit[member])
