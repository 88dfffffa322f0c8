"""Posterior predictive checks of the body, the upper tail and the mean.

A p-value is the share of replicates that stray from their own draw as far as the sample does.
"""

import numpy as np
from scipy.special import rel_entr

from heavyq._types import Array
from heavyq.inference.findings import Check, chance, compared, figure
from heavyq.inference.replicates import Replicates

# Posterior predictive p-values crowd toward 1/2, so false alarms are much rarer than this.
SIGNIFICANT = 0.05
# The least that matters: a gap between two cdfs, a ratio of two tails, a relative error in a mean.
BODY_MATTERS = 0.02
TAIL_MATTERS = 1.25
MEAN_MATTERS = 0.02
# The upper tail begins where this share of the values is left.
TAIL_SHARE = 0.1


def body(table: Replicates) -> Check:
    """The Kolmogorov-Smirnov distance."""
    fitted = table.fitted.mean(axis=0)
    worst = int(np.argmax(np.abs(table.observed - fitted)))
    distance = float(abs(table.observed[worst] - fitted[worst]))
    by_chance = np.abs(table.replicated - table.fitted).max(axis=1)
    p_value = _share(by_chance >= np.abs(table.observed - table.fitted).max(axis=1))
    passed = p_value >= SIGNIFICANT or distance < BODY_MATTERS
    evidence = f"Kolmogorov-Smirnov distance {distance:.2g}, {chance(p_value)}"
    if passed:
        finding = f"The fit follows the body of the data ({evidence})."
    else:
        finding = (
            f"The fit misses the body of the data: {1 - table.observed[worst]:.1%} of the values "
            f"are below {figure(table.cuts[worst])}, where it expects {1 - fitted[worst]:.1%} "
            f"({evidence})."
        )
    return Check(
        name="body",
        statistic="Kolmogorov-Smirnov distance",
        observed=distance,
        expected=float(np.median(by_chance)),
        effect=distance,
        p_value=p_value,
        passed=passed,
        finding=finding,
    )


def upper_tail(table: Replicates, n: int) -> Check:
    """The count of values beyond a high threshold, at the threshold where it is most surprising."""
    fitted = np.maximum(table.fitted.mean(axis=0), 1e-300)
    high = fitted <= max(TAIL_SHARE, fitted[-1])
    cuts, fitted, observed = table.cuts[high], fitted[high], table.observed[high]
    watched, by_draw = table.survival.watched(cuts), table.fitted[:, high]
    matters = (observed >= TAIL_MATTERS * fitted) | (observed <= fitted / TAIL_MATTERS)
    by_chance = _surprise(table.replicated[:, high], by_draw, watched).max(axis=1)
    surprise = _surprise(observed, by_draw, watched)
    p_values = (by_chance[:, None] >= surprise).mean(axis=0)
    # In a huge sample the most surprising gap may not matter, and must not hide another.
    failing = matters & (p_values < SIGNIFICANT)
    worst = int(np.argmax(np.where(failing | ~failing.any(), surprise.mean(axis=0), -1)))
    p_value = _share(by_chance >= surprise[:, worst])
    passed = not failing[worst]
    seen, expected = float(n * observed[worst]), float(n * fitted[worst])
    evidence = (
        f"{seen:,.0f} of the values {'is' if round(seen) == 1 else 'are'} above "
        f"{figure(cuts[worst])}, where it expects {figure(expected, 2)} ({chance(p_value)})"
    )
    if np.ptp(watched) > 0 or watched[0] < n:
        evidence = f"allowing for censoring, {evidence}"
    if passed:
        finding = f"The fit follows the upper tail. At its worst, {evidence}."
    else:
        fault, often = ("light", "rarely") if seen > expected else ("heavy", "often")
        finding = (
            f"The fit's upper tail is too {fault}: {evidence}. It predicts such values too {often}."
        )
    return Check(
        name="upper tail",
        statistic=f"number of values above {figure(cuts[worst])}",
        observed=seen,
        expected=expected,
        effect=seen / expected,
        p_value=p_value,
        passed=passed,
        finding=finding,
    )


def mean(table: Replicates, gaps: bool | None) -> Check:
    """The sample's mean, which sets a queue's load."""
    observed, limit = table.survival.mean(), table.survival.limit
    p_value = min(1.0, 2 * min(_share(table.means <= observed), _share(table.means >= observed)))
    if np.isfinite(limit):
        expected, what = float(table.means.mean()), f"mean of values capped at {figure(limit)}"
    else:
        expected, what = float(np.median(table.laws[::5].mean())), "mean"
    ratio = expected / observed
    passed = p_value >= SIGNIFICANT or abs(ratio - 1) < MEAN_MATTERS
    if np.isinf(expected):
        finding = f"The fitted law has no finite mean. The sample's mean, {figure(observed)}, is "
        finding += "one that it could give" if passed else "not one that it would give"
    else:
        finding = (
            f"The fitted {what}, {figure(expected)}, is {compared(ratio)} the observed "
            f"{figure(observed)}"
        )
        if passed:
            finding += ", which is " + ("within chance" if p_value >= SIGNIFICANT else "close")
    finding += f" ({chance(p_value)})."
    if not passed and np.isfinite(expected) and np.isinf(limit):
        finding += _consequence(expected, observed, gaps)
    return Check(
        name="mean",
        statistic=what,
        observed=observed,
        expected=expected,
        effect=ratio - 1,
        p_value=p_value,
        passed=passed,
        finding=finding,
    )


def _consequence(fitted: float, observed: float, gaps: bool | None) -> str:
    if gaps is False:
        return " A load computed from the fit is off by as much."
    opening = "So" if gaps else "If these are gaps between arrivals,"
    return (
        f" {opening} the fitted rate, {figure(1 / fitted)}, is {compared(observed / fitted)} the "
        f"observed rate, {figure(1 / observed)}."
    )


def _surprise(share: Array, expected: Array, count: Array) -> Array:
    """The binomial deviance, which weighs small counts fairly where a z-score does not."""
    expected = np.clip(expected, 1e-300, 1 - 1e-16)
    return count * (rel_entr(share, expected) + rel_entr(1 - share, 1 - expected))


def _share(events: Array) -> float:
    """A Monte Carlo p-value. The sample counts as one more replicate, so it is never 0."""
    return (int(events.sum()) + 1) / (events.size + 1)
