"""The global maximum of a likelihood that may have kinks, ridges and several peaks."""

import numpy as np
from scipy.optimize import minimize

from heavyq._types import Array, Seed
from heavyq.inference.priors import Family, Parameters, Prior, parameter_names
from heavyq.inference.target import Target
from heavyq.inference.tempering import Cloud

CLOUD_SIZE = 768
# At this power of the likelihood, the cloud lies within about 0.001 of its peak.
FINAL_POWER = 3000.0


class Anywhere(Prior):
    """Where to look for a family that has no prior: near 1, or the data's unit, or its inverse."""

    def __init__(self, centres: Array, width: float) -> None:
        self.centres, self.width = centres, width

    def logpdf(self, family: Family, parameters: Parameters) -> Array:
        total = np.zeros(())
        for index, name in enumerate(parameter_names(family)):
            signed = name in family.signed
            point = parameters[name] if signed else np.log(parameters[name])
            near = -0.5 * ((point - self.centres[:, [index]]) / self.width) ** 2
            total = total + np.logaddexp.reduce(near) - (0 if signed else point)
        return total

    def rvs(self, family: Family, size: int, rng: Seed = None) -> Parameters:
        generator, found = np.random.default_rng(rng), {}
        for index, name in enumerate(parameter_names(family)):
            point = generator.normal(generator.choice(self.centres[:, index], size), self.width)
            found[name] = point if name in family.signed else np.exp(point)
        return found


def highest_point(target: Target) -> Array:
    """Anneal a cloud of points onto the peak, then polish the best. The prior only guides it."""
    # The answer is a fixed function of the data, so the search's own randomness is fixed too.
    cloud = Cloud(target, CLOUD_SIZE, np.random.default_rng(0))
    cloud.temper(1.0)
    # Tempering favours the widest peak, so climb from the highest point so far as well.
    early = _climb(target, cloud)
    cloud.temper(FINAL_POWER)
    peaks = np.array([early, _climb(target, cloud)])
    target.likelihood.refine(target.laws(peaks), 1e-5)
    return peaks[np.argmax(target.log_parts(peaks)[1])]


def _climb(target: Target, cloud: Cloud) -> Array:
    """Nelder-Mead from the cloud's best point, with a first simplex of the cloud's own shape."""
    cloud.sharpen(1e-3 / cloud.power**0.5, probes=8)
    best = cloud.points[np.argmax(cloud.likelihood)].copy()
    _, sizes, axes = np.linalg.svd(cloud.points - cloud.points.mean(axis=0), full_matrices=False)
    steps = sizes[:, None] * axes / np.sqrt(cloud.size)

    def loss(offset: Array) -> float:
        prior, likelihood = target.log_parts((best + offset @ steps)[None])
        # A trace of the prior stops a parameter that no longer matters from running on for ever.
        return min(-float(likelihood[0] + 1e-6 * prior[0]), 1e300)

    simplex = np.vstack([np.zeros(best.size), np.eye(best.size)])
    options = {
        "initial_simplex": simplex,
        "xatol": np.inf,
        "fatol": 1e-7,
        "maxfev": 150 * best.size,
    }
    return best + minimize(loss, simplex[0], method="Nelder-Mead", options=options).x @ steps
