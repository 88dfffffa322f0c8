"""Queues and insurance ruin under heavy tails."""

import importlib
from typing import Any

__version__ = "1.0.0"

_MODULES = {
    "errors": "HeavyqWarning UnstableQueueError",
    "distributions.base": "Distribution",
    "distributions.dpln": "DPLN",
    "distributions.normal_laplace": "NormalLaplace",
    "distributions.pareto_lognormal": "RightParetoLognormal LeftParetoLognormal",
    "distributions.lomax": "Lomax",
    "distributions.pareto": "Pareto",
    "distributions.pareto_mixture": "ParetoMixture",
    "distributions.exponential": "Exponential",
    "distributions.lognormal": "Lognormal",
    "distributions.weibull": "Weibull",
    "distributions.gamma": "Gamma",
    "distributions.deterministic": "Deterministic",
    "distributions.phase_type": "PhaseType",
    "distributions.empirical": "Empirical",
    "distributions.truncated": "Truncated",
    "distributions.scipy_law": "from_scipy",
    "laplace.base": "LaplaceApprox Transform",
    "laplace.quadrature": "Quadrature",
    "laplace.tam": "TAM UniformTAM GeometricTAM",
    "laplace.hybrid_tam": "HybridTAM",
    "laplace.euler": "Euler",
    "laplace.fischer_knepley": "FischerKnepley",
    "queues.base": "Queue",
    "queues.gm1": "GM1",
    "queues.mg1": "MG1",
    "queues.gmc": "GMc",
    "queues.mg1k": "MG1K",
    "queues.mgc": "MGc",
    "queues.gg1": "GG1",
    "risk.process": "RiskProcess",
    "inference.base": "Sampler",
    "inference.fit": "fit",
    "inference.mle": "mle",
    "inference.posterior": "Posterior",
    "inference.priors": "Prior WeakPrior ConjugatePrior",
    "inference.marginal": "MarginalSampler",
    "inference.gibbs": "GibbsSampler",
    "inference.birth_death": "BirthDeathSampler",
    "inference.compare": "compare",
    "inference.goodness": "goodness_of_fit",
    "prediction.predict": "predict",
    "prediction.planning": "Plan least_service_rate least_servers least_capacity least_reserve "
    "least_premium cheapest_servers cheapest_threshold",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"heavyq.{_HOMES[name]}"), name)
