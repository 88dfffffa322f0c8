"""Bayesian inference for any family: from observations to a checked `Posterior`."""

import dataclasses
import inspect
import zlib
from collections.abc import Mapping

import numpy as np

from heavyq._checks import instance, whole
from heavyq._types import Seed, Value
from heavyq.distributions.base import Distribution
from heavyq.distributions.dpln import DPLN
from heavyq.distributions.truncated import Truncated
from heavyq.errors import warn
from heavyq.inference import diagnostics
from heavyq.inference.base import Sampler
from heavyq.inference.influence import prior_warnings
from heavyq.inference.marginal import MarginalSampler
from heavyq.inference.posterior import Posterior
from heavyq.inference.priors import Family, Parameters, Prior, parameter_names
from heavyq.inference.sample import Sample
from heavyq.inference.target import Progress, Target, silent

MOST_CHAINS = 1000
MOST_DRAWS = 1_000_000


def fit(
    x: Value,
    family: Family = DPLN,
    *,
    sampler: Sampler | None = None,
    prior: Prior | None = None,
    chains: int = 4,
    draws: int = 1000,
    truncated_below: float | None = None,
    censored: Value = None,
    weights: Value = None,
    resolution: float | None = None,
    rng: Seed = None,
    progress: Progress | None = None,
) -> Posterior:
    """The posterior of a family's parameters, given the positive values `x`.

    truncated_below: values under this threshold were never recorded.
    censored: a mask of the values that are known only to be at least that large.
    weights: how many times each value was seen.
    resolution: a zero is then a value in (0, resolution). Without it, zeros are refused.
    progress: called as progress(label, done, total) during long work.

    Doubts about the sample, the chains or the prior are warned of, and kept in `.warnings`.
    """
    sample = Sample(
        values=x,
        weights=weights,
        censored=censored,
        truncated_below=truncated_below,
        resolution=resolution,
    )
    posterior = fit_sample(
        sample,
        family,
        sampler=sampler,
        prior=prior,
        chains=chains,
        draws=draws,
        rng=rng,
        progress=progress,
    )
    for text in posterior.warnings:
        warn(text)
    return posterior


def fit_sample(
    sample: Sample,
    family: Family = DPLN,
    *,
    sampler: Sampler | None = None,
    prior: Prior | None = None,
    chains: int = 4,
    draws: int = 1000,
    rng: Seed = None,
    progress: Progress | None = None,
) -> Posterior:
    """`fit` for a checked sample. It keeps its warnings without issuing them."""
    check_family(family, sample)
    chains = whole("chains", chains, most=MOST_CHAINS)
    draws = whole("draws", draws, least=8, most=MOST_DRAWS // chains)
    sampler = default_sampler(family) if sampler is None else sampler
    instance("sampler", sampler, Sampler)
    prior = sampler._default_prior() if prior is None else prior
    instance("prior", prior, Prior)
    target = Target(
        sample=sample, family=family, prior=prior.placed(sample), progress=progress or silent
    )
    found, rhat, ess = _best_run(sampler, target, chains, draws, rng)
    doubts = [*dict.fromkeys(target.warnings)]
    if faults := diagnostics.faults(rhat, ess):
        doubts.append(
            f"The chains cannot be trusted: {' and '.join(faults)}. "
            "Ask for more draws, or try another sampler or a simpler family."
        )
    else:
        doubts += prior_warnings(target, found)
    flat = {name: array.reshape(-1, *array.shape[2:]) for name, array in found.items()}
    return Posterior(
        draws=found,
        distribution=as_recorded(sampler._distribution(target, flat), sample),
        rhat=rhat,
        ess=ess,
        sample=sample,
        family=family,
        prior=target.prior,
        sampler=sampler,
        warnings=tuple(doubts),
    )


def default_sampler(family: Family) -> Sampler:
    return MarginalSampler()


def check_family(family: Family, sample: Sample) -> None:
    """Refuse what is not a family of positive laws, or has more parameters than there are data."""
    if not (isinstance(family, type) and issubclass(family, Distribution)):
        raise ValueError(f"family must be a class of laws, such as hq.DPLN, got {family!r:.60}")
    if inspect.isabstract(family) or not dataclasses.is_dataclass(family):
        raise ValueError(f"family must be a dataclass with all its hooks, got {family.__name__}")
    if family.__name__ in _NOT_FITTED and family.__module__.startswith("heavyq."):
        raise ValueError(f"family cannot be {family.__name__}: {_NOT_FITTED[family.__name__]}")
    sample.require_enough(len(parameter_names(family)))


_NOT_FITTED = {
    "NormalLaplace": "fit DPLN, which has the same parameters, to exp(x)",
    "Truncated": "name the uncut family, and give truncated_below",
    "Deterministic": "it has no density",
    "PhaseType": "fit another family, then approximate it by a phase-type law",
}


def as_recorded(law: Distribution, sample: Sample) -> Distribution:
    """The law of a value that the sample could have held."""
    return Truncated(law, below=sample.truncated_below) if sample.truncated_below else law


def _best_run(
    sampler: Sampler, target: Target, chains: int, draws: int, seed: Seed
) -> tuple[Parameters, dict[str, float], dict[str, float]]:
    """The sampler's first run that passes the diagnostics, or else its last, with R-hat and ESS."""
    rng, offsets = _randomness(seed, target, sampler._unit_free, chains, draws)
    runs = sampler._draw(target, chains, draws, rng)
    best = None
    for run in [runs] if isinstance(runs, Mapping) else runs:
        found = {name: _rotated(name, array, offsets, draws) for name, array in run.items()}
        scalars = {name: array for name, array in found.items() if array.ndim == 2}
        rhat = {name: diagnostics.rhat(array) for name, array in scalars.items()}
        ess = {name: diagnostics.ess(array) for name, array in scalars.items()}
        best = found, rhat, ess
        if not diagnostics.faults(rhat, ess):
            break
    if best is None:
        raise ValueError(f"{type(sampler).__name__}._draw gave no draws")
    return best


def _randomness(
    seed: Seed, target: Target, unit_free: bool, chains: int, draws: int
) -> tuple[np.random.Generator, np.ndarray]:
    """A generator for the sampler, and how far to rotate each chain.

    Two fits are paired draw by draw, so one seed must not give both the same random numbers:
    the data are mixed into it. A unit-free sampler gets the same numbers in any unit, and so the
    same draws. Its stationary chains are rotated instead, so x and 2x still pair independently.
    """
    try:
        entropy = np.random.default_rng(seed).integers(2**63, size=2).tolist()
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a seed or a Generator, got {seed!r:.60}") from None
    sample = target.sample
    mark = zlib.crc32(f"{target.family.__name__} {sample} {sample.resolution}".encode())
    for array in (*sample.exact, *sample.capped):
        mark = zlib.crc32(array.data, mark)
    own = np.random.default_rng([*entropy, mark])
    if not unit_free:
        return own, np.zeros(chains, dtype=int)
    outline = zlib.crc32(f"{target.family.__name__} {sample.n} {sample.spread:.5g}".encode())
    return np.random.default_rng([*entropy, outline]), own.integers(draws, size=chains)


def _rotated(name: str, given: Value, offsets: np.ndarray, draws: int) -> np.ndarray:
    """A read-only array of the sampler's draws, each chain begun at its offset."""
    array, shape = np.asarray(given), (offsets.size, draws)
    if array.shape[:2] != shape:
        raise ValueError(f"the sampler's draws of {name} have shape {array.shape}, not {shape}")
    if offsets.any():
        array = np.stack([np.roll(c, k, axis=0) for c, k in zip(array, offsets, strict=True)])
    array = array.view()
    array.flags.writeable = False
    return array
