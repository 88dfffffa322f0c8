"""The random walk behind G/G/1 and ruin: up by a service or a claim, down by a gap."""

import numpy as np

from heavyq._types import Array
from heavyq.queues import wiener_hopf
from heavyq.queues.side import Side
from heavyq.queues.wiener_hopf import Axis

# The axis goes down until a power of y has fallen to exp(-_FADED), if doubles allow.
_FADED = 36.0
_MOST_DEPTH = 460.0


class Walk:
    """A flat batch of walks with steps jump - gap. Methods take the numbers of its members."""

    def __init__(self, gaps: Side, jumps: Side) -> None:
        self.gaps, self.jumps, self.size = gaps, jumps, len(gaps.mean)
        self.length = np.maximum(gaps.long, jumps.long)

    def axis(self, member: Array, near: Array, step: float, power: float, easing: float) -> Axis:
        """An axis with detail wherever these members' laws have it, and at the sizes of `near`.

        Toward 0, L settles like y^power.
        """
        shortest = min(side.short[member].min() for side in (self.gaps, self.jumps))
        sizes = np.abs(near[np.isfinite(near)])
        low = np.min(sizes / 2, initial=0.3 / self.length[member].max())
        high = np.max(sizes * 2, initial=2 / step / shortest)
        depth = _FADED / max(power, _FADED / _MOST_DEPTH)
        # Rounded outward, so that like questions get the same axis.
        ends = 2 * np.floor(np.log(low) / 2), np.ceil(np.log(high))
        return Axis(*ends, step, depth, easing)

    def exponent(self, member: Array, axis: Axis) -> Array:
        """L at (y, then -y), for each member."""
        sides = self.gaps, self.jumps
        if min(side.tail_index[member].min() for side in sides) < 1.4:
            gaps, jumps = (on_axis(side, member, axis) for side in sides)
            return self.discounted_exponent(member, axis, gaps.conj(), jumps)

        means = np.stack([side.mean[member] for side in sides])
        # Below this no window has begun to close, and the stop losses give L more exactly.
        longest = max(self.length[member].max(), means.max())
        low, high = np.split(axis.y, [np.searchsorted(axis.y, 0.1 / longest)])
        gaps, jumps = (side.excess(member, 1j * low) for side in sides)
        near = wiener_hopf.exponent_near_zero(low, gaps, jumps, means, self.length[member])

        gaps, jumps = (side.complement(member, 1j * high) for side in sides)
        leading = -1j * np.outer(means[0] - means[1], high)
        far = self._exponent(member, high, axis.step, _gap(gaps.conj(), jumps), leading)
        return np.hstack([near, far, near.conj(), far.conj()])

    def discounted_exponent(self, member: Array, axis: Axis, gaps: Array, jumps: Array) -> Array:
        """L at (y, then -y), from 1 - E[exp(-(q - iy) gap)] and 1 - E[exp(-iy jump)]."""
        y, gap = np.concatenate([axis.y, -axis.y]), _gap(gaps, jumps)
        return self._exponent(member, y, axis.step, gap, wiener_hopf.leading_power(axis, gap))

    def _exponent(self, member: Array, y: Array, step: float, gap: Array, leading: Array) -> Array:
        offset = np.maximum(self.gaps.offset[member], self.jumps.offset[member])
        log_window = wiener_hopf.fading(np.outer(offset, np.abs(y)), step)
        return wiener_hopf.exponent(y, gap, leading, self.length[member], log_window)


def on_axis(side: Side, member: Array, axis: Axis) -> Array:
    """1 - f*(iy) at (y, then -y)."""
    upper = side.complement(member, 1j * axis.y)
    return np.hstack([upper, upper.conj()])


def _gap(first: Array, second: Array) -> Array:
    """1 less the product of two transforms, from their complements."""
    return first + second - first * second
