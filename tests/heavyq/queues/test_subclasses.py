"""A user's own queue and transform, each with the fewest hooks, work like the built-in ones."""

from dataclasses import dataclass

import numpy as np
import pytest

import heavyq as hq


@dataclass(frozen=True, kw_only=True)
class MM1(hq.Queue):
    interarrival: hq.Exponential
    service: hq.Exponential

    def _wait_sf(self, t):
        return self.rho * np.exp(-(self.service.rate - self.interarrival.rate) * t)


class TwoMoments(hq.LaplaceApprox):
    """The transform of the gamma law with the same mean and variance."""

    def transform(self, distribution):
        return GammaTransform(distribution)


class GammaTransform(hq.Transform):
    def _complement(self, s):
        mean, var = self.distribution.mean(), self.distribution.var()
        return 1 - (1 + s * var / mean) ** (-(mean**2) / var)


def test_everything_follows_from_the_wait():
    rho = np.array([0.3, 0.9])
    queue = MM1(interarrival=hq.Exponential(rate=rho), service=hq.Exponential(rate=1))
    t, n = np.array([[0], [0.5], [40]]), np.array([[0], [3], [25]])
    np.testing.assert_allclose(queue.sojourn.sf(t), np.exp(-(1 - rho) * t), rtol=1e-7)
    np.testing.assert_allclose(queue.in_system.pmf(n), (1 - rho) * rho**n, rtol=1e-6)
    np.testing.assert_allclose(queue.wait.mean(), rho / (1 - rho), rtol=1e-7)
    np.testing.assert_allclose(queue.in_system.mean(), rho / (1 - rho), rtol=1e-7)
    assert hq.predict(queue).wait.sf(0) == pytest.approx(0.6)


@pytest.mark.parametrize("model", [hq.GM1, hq.MG1])
def test_a_transform_needs_only_its_complement(model):
    law = hq.Gamma(shape=[0.5, 3], scale=1)
    inputs = (
        {"interarrival": law, "service_rate": 4}
        if model is hq.GM1
        else {"arrival_rate": 0.2, "service": law}
    )
    own, exact = model(**inputs, laplace=TwoMoments()), model(**inputs)
    for measure in ("wait", "sojourn", "in_system"):
        np.testing.assert_allclose(
            getattr(own, measure).sf(2), getattr(exact, measure).sf(2), rtol=1e-6
        )


def test_a_bare_transform_warns_where_rounding_takes_over():
    queue = hq.MG1(arrival_rate=0.5, service=hq.Exponential(rate=1), laplace=TwoMoments())
    with pytest.warns(hq.HeavyqWarning, match="unsure"):
        assert 0 <= queue.wait.sf(100) < 1e-10


def test_a_users_dataclass_of_draws_can_be_planned_for():
    @dataclass(frozen=True, kw_only=True)
    class Memoryless(hq.Distribution):
        rate: float
        tail_index = np.inf

        def _logpdf(self, x):
            return np.log(self.rate) - self.rate * x

        def _logsf(self, x):
            return -self.rate * x

    queue = hq.GM1(interarrival=Memoryless(rate=[1.0, 3.0]), service_rate=1)
    plan = hq.least_service_rate(queue, wait=0, probability=0.25)
    assert plan.predictive == pytest.approx(8, rel=1e-3)
