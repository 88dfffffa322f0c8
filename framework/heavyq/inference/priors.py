"""What is believed about a family's parameters before the data are seen."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from heavyq._checks import finite, positive
from heavyq._types import Array, Seed, Value
from heavyq.distributions.base import Distribution
from heavyq.inference.sample import Sample

Family = type[Distribution]
Parameters = dict[str, Array]

# Prior standard deviations: of a log shape, and of a location in units of the sample's spread.
SHAPE_WIDTH = 1.25
LOCATION_WIDTH = 3.0
# The weak prior on an exponential rate is worth this many observations.
RATE_SHAPE = 0.5


def parameter_names(family: Family) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(family) if field.init)  # type: ignore[arg-type]


class Prior:
    """Independent priors, by parameter: `Prior(shape=law, scale=law)`.

    A law is anything with `logpdf` and `rvs`: a heavyq distribution or a frozen SciPy one.
    For dependent parameters, subclass this and override `logpdf` and `rvs`.
    """

    def __init__(self, **laws: Any) -> None:
        for name, law in laws.items():
            if not (hasattr(law, "logpdf") and hasattr(law, "rvs")):
                raise ValueError(
                    f"the prior of {name} must be a proper law, with logpdf and rvs, "
                    f"got {law!r:.60}"
                )
        self._laws = laws

    def logpdf(self, family: Family, parameters: Parameters) -> Array:
        """The joint log density of the parameters themselves (not of their logs)."""
        laws = self._marginals(family)
        return np.asarray(sum(law.logpdf(parameters[name]) for name, law in laws.items()))

    def rvs(self, family: Family, size: int, rng: Seed = None) -> Parameters:
        """`size` draws of each parameter."""
        generator = np.random.default_rng(rng)
        return {name: _draw(law, size, generator) for name, law in self._marginals(family).items()}

    def placed(self, sample: Sample) -> "Prior":
        """The prior to use on this sample. Only one that takes its unit from the data changes."""
        return self

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={law!r}" for name, law in getattr(self, "_laws", {}).items())
        return f"{type(self).__name__}({listed})"

    def _marginals(self, family: Family) -> dict[str, Any]:
        names, laws = parameter_names(family), getattr(self, "_laws", {})
        if set(names) != set(laws):
            raise ValueError(
                f"prior must cover the parameters of {family.__name__} ({', '.join(names)}), "
                f"but it covers {', '.join(laws) or 'none'}"
            )
        return {name: laws[name] for name in names}

    def _gamma_on_rate(self, family: Family) -> tuple[float, float] | None:
        """The shape and rate of the prior, if it is a gamma law on an exponential's rate."""
        law = self._marginals(family)["rate"]
        if isinstance(law, _Gamma):
            return law.shape, law.rate
        return None


@dataclass(frozen=True, kw_only=True)
class WeakPrior(Prior):
    """The default: proper, weakly informative and free of the data's unit.

    `centre` and `scale` are the expected mean and standard deviation of the logs of the values.
    Those left out are taken from the sample.
    """

    centre: float | None = None
    scale: float | None = None

    def __post_init__(self) -> None:
        for name, check in (("centre", finite), ("scale", positive)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _single(name, check(name, getattr(self, name))))

    def placed(self, sample: Sample) -> "WeakPrior":
        return dataclasses.replace(
            self,
            centre=sample.centre if self.centre is None else self.centre,
            scale=sample.spread if self.scale is None else self.scale,
        )

    def _marginals(self, family: Family) -> dict[str, Any]:
        if self.centre is None or self.scale is None:
            raise ValueError("without a sample, WeakPrior needs both centre and scale")
        known, names = _weak_laws(self.centre, self.scale), parameter_names(family)
        if not self._covers(family):
            example = ", ".join(f"{name}=..." for name in names)
            raise ValueError(
                f"{family.__name__} has no default prior: give prior=hq.Prior({example}), "
                f"or fit one of {', '.join(known)}"
            )
        return {name: known[_built_in_name(family)][name] for name in names}

    @staticmethod
    def _covers(family: Family) -> bool:
        return set(parameter_names(family)) <= set(_weak_laws(0, 1).get(_built_in_name(family), ()))


@dataclass(frozen=True, kw_only=True)
class ConjugatePrior(Prior):
    """The paper's prior, for the dPlN and its limiting forms. It depends on the data's unit.

    nu | tau ~ Normal(m, tau^2 / k) and 1 / tau^2 ~ Gamma(a / 2, rate b / 2);
    alpha ~ Gamma(c_alpha, rate d_alpha) and beta ~ Gamma(c_beta, rate d_beta).
    """

    m: float = 0
    k: float = 4
    a: float = 1
    b: float = 1
    c_alpha: float = 1
    d_alpha: float = 1
    c_beta: float = 1
    d_beta: float = 1

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name = field.name
            value = _single(name, finite(name, getattr(self, name)))
            if name != "m" and value <= 0:
                raise ValueError(f"{name} must be positive, got {value:g}: {_why_proper(name)}")
            object.__setattr__(self, name, value)

    def logpdf(self, family: Family, parameters: Parameters) -> Array:
        tails = self._marginals(family)
        nu, tau = parameters["nu"], parameters["tau"]
        of_tau = _Gamma(self.a / 2, self.b / 2).logpdf(tau**-2.0) + np.log(2) - 3 * np.log(tau)
        of_nu = _Normal(self.m, tau / np.sqrt(self.k)).logpdf(nu)
        return of_tau + of_nu + sum(law.logpdf(parameters[name]) for name, law in tails.items())

    def rvs(self, family: Family, size: int, rng: Seed = None) -> Parameters:
        generator = np.random.default_rng(rng)
        tails = super().rvs(family, size, generator)
        tau = _Gamma(self.a / 2, self.b / 2).rvs(size, rng=generator) ** -0.5
        return {**tails, "nu": generator.normal(self.m, tau / np.sqrt(self.k)), "tau": tau}

    def _marginals(self, family: Family) -> dict[str, Any]:
        """The priors of the tail indices. Those of nu and tau are not independent."""
        names = parameter_names(family)
        if not {"nu", "tau"} <= set(names) <= {"alpha", "beta", "nu", "tau"}:
            raise ValueError(
                "ConjugatePrior is for DPLN, its limiting forms and Lognormal, "
                f"not for {family.__name__}"
            )
        tails = {
            "alpha": _Gamma(self.c_alpha, self.d_alpha),
            "beta": _Gamma(self.c_beta, self.d_beta),
        }
        return {name: law for name, law in tails.items() if name in names}


def _why_proper(name: str) -> str:
    if "_" not in name:
        return "the prior on nu and tau would be improper"
    index = name.split("_")[1]
    return (
        f"the prior on {index} would be improper. The likelihood does not vanish as {index} "
        "grows, so a prior with infinite mass there gives an improper posterior "
        "(Proposition 3 of the paper)"
    )


def _weak_laws(centre: float, spread: float) -> dict[str, dict[str, Any]]:
    """Each family's parameters, centred where its logs have about this mean and spread."""

    def shape(typical: float) -> _LogNormal:
        return _LogNormal(np.log(typical), SHAPE_WIDTH)

    location = _Normal(centre, LOCATION_WIDTH * spread)
    # The squares of tau, 1 / alpha and 1 / beta add up to the variance of the logs.
    dpln = {"alpha": shape(2 / spread), "beta": shape(2 / spread), "tau": shape(spread / 2)}
    dpln_family = {**dpln, "nu": location}
    gamma_shape = 1 / spread**2 + 0.5 / max(spread, 1)
    # In these families the scale trades against the shape, so it needs room even on narrow data.
    wide = LOCATION_WIDTH * max(spread, 1)
    return {
        "DPLN": dpln_family,
        "RightParetoLognormal": dpln_family,
        "LeftParetoLognormal": dpln_family,
        "Lognormal": {"nu": location, "tau": shape(spread)},
        "Lomax": {"alpha": shape(2), "scale": _LogNormal(centre + 1, wide)},
        "Pareto": {"alpha": shape(1 / spread), "scale": _LogNormal(centre - spread, location.sd)},
        "Weibull": {"shape": shape(1.28 / spread), "scale": _LogNormal(centre, location.sd)},
        "Gamma": {
            "shape": shape(gamma_shape),
            "scale": _LogNormal(centre - digamma(gamma_shape), wide),
        },
        "Exponential": {"rate": _Gamma(RATE_SHAPE, RATE_SHAPE * np.exp(centre + np.euler_gamma))},
    }


def _built_in_name(family: Family) -> str:
    """The name of the built-in family that this one is, or extends."""
    return next(c.__name__ for c in family.__mro__ if c.__module__.startswith("heavyq."))


def _single(name: str, value: Array) -> float:
    if value.ndim:
        raise ValueError(f"{name} must be a single number")
    return float(value)


def _draw(law: Any, size: int, rng: np.random.Generator) -> Array:
    # SciPy's frozen laws have their own name for the generator.
    if hasattr(law, "random_state"):
        return np.asarray(law.rvs(size, random_state=rng))
    return np.asarray(law.rvs(size, rng=rng))


@dataclass(frozen=True)
class _Normal:
    mean: Value
    sd: Value

    def logpdf(self, x: Array) -> Array:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - np.log(self.sd * np.sqrt(2 * np.pi))

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(self.mean, self.sd, size)


class _LogNormal(_Normal):
    def logpdf(self, x: Array) -> Array:
        return super().logpdf(np.log(x)) - np.log(x)

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        return np.exp(super().rvs(size, rng))


@dataclass(frozen=True)
class _Gamma:
    shape: float
    rate: float

    def logpdf(self, x: Array) -> Array:
        return self.shape * np.log(self.rate * x) - np.log(x) - self.rate * x - gammaln(self.shape)

    def rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, size)
