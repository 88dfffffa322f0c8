"""Queues and insurance ruin under heavy tails.

Four abstract classes carry the method. A `Sampler` fits a `Distribution` to data, a
`LaplaceApprox` transforms it, and a `Queue` turns the transform into waiting times or ruin.
"""

from heavyq.distributions.base import Distribution
from heavyq.distributions.deterministic import Deterministic
from heavyq.distributions.dpln import DPLN
from heavyq.distributions.empirical import Empirical
from heavyq.distributions.exponential import Exponential
from heavyq.distributions.gamma import Gamma
from heavyq.distributions.lognormal import Lognormal
from heavyq.distributions.lomax import Lomax
from heavyq.distributions.normal_laplace import NormalLaplace
from heavyq.distributions.pareto import Pareto
from heavyq.distributions.pareto_lognormal import LeftParetoLognormal, RightParetoLognormal
from heavyq.distributions.pareto_mixture import ParetoMixture
from heavyq.distributions.phase_type import PhaseType
from heavyq.distributions.scipy_law import from_scipy
from heavyq.distributions.truncated import Truncated
from heavyq.distributions.weibull import Weibull
from heavyq.errors import HeavyqWarning, UnstableQueueError
from heavyq.inference.base import Sampler
from heavyq.inference.birth_death import BirthDeathSampler
from heavyq.inference.compare import compare
from heavyq.inference.fit import fit
from heavyq.inference.gibbs import GibbsSampler
from heavyq.inference.goodness import goodness_of_fit
from heavyq.inference.marginal import MarginalSampler
from heavyq.inference.mle import mle
from heavyq.inference.posterior import Posterior
from heavyq.inference.priors import ConjugatePrior, Prior, WeakPrior
from heavyq.laplace.base import LaplaceApprox, Transform
from heavyq.laplace.euler import Euler
from heavyq.laplace.fischer_knepley import FischerKnepley
from heavyq.laplace.hybrid_tam import HybridTAM
from heavyq.laplace.quadrature import Quadrature
from heavyq.laplace.tam import TAM, GeometricTAM, UniformTAM
from heavyq.prediction.planning import (
    Plan,
    cheapest_servers,
    cheapest_threshold,
    least_capacity,
    least_premium,
    least_reserve,
    least_servers,
    least_service_rate,
)
from heavyq.prediction.predict import predict
from heavyq.queues.base import Queue
from heavyq.queues.gg1 import GG1
from heavyq.queues.gm1 import GM1
from heavyq.queues.gmc import GMc
from heavyq.queues.mg1 import MG1
from heavyq.queues.mg1k import MG1K
from heavyq.queues.mgc import MGc
from heavyq.risk.process import RiskProcess

__version__ = "1.0.0"

__all__ = [
    "DPLN",
    "GG1",
    "GM1",
    "MG1",
    "MG1K",
    "TAM",
    "BirthDeathSampler",
    "ConjugatePrior",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Euler",
    "Exponential",
    "FischerKnepley",
    "GMc",
    "Gamma",
    "GeometricTAM",
    "GibbsSampler",
    "HeavyqWarning",
    "HybridTAM",
    "LaplaceApprox",
    "LeftParetoLognormal",
    "Lognormal",
    "Lomax",
    "MGc",
    "MarginalSampler",
    "NormalLaplace",
    "Pareto",
    "ParetoMixture",
    "PhaseType",
    "Plan",
    "Posterior",
    "Prior",
    "Quadrature",
    "Queue",
    "RightParetoLognormal",
    "RiskProcess",
    "Sampler",
    "Transform",
    "Truncated",
    "UniformTAM",
    "UnstableQueueError",
    "WeakPrior",
    "Weibull",
    "cheapest_servers",
    "cheapest_threshold",
    "compare",
    "fit",
    "from_scipy",
    "goodness_of_fit",
    "least_capacity",
    "least_premium",
    "least_reserve",
    "least_servers",
    "least_service_rate",
    "mle",
    "predict",
]
