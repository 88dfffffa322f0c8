import numpy as np
import pytest
from scipy import stats

import heavyq as hq

X = hq.DPLN(alpha=2.15, beta=1.07, nu=-6, tau=0.36).rvs(2000, rng=1)


@pytest.mark.filterwarnings("ignore:The maximum is at or near the boundary")
@pytest.mark.parametrize("index", range(6, 10))
def test_the_reference_maxima(index, reference, public_data):
    row = reference("fits")[index]
    x, censored = public_data(row["file"])
    best = hq.mle(x, truncated_below=row.get("truncated_below"), censored=censored)
    # The reference stops beta at a bound, so ours may be a little higher, but not by much.
    assert -0.01 < best.log_likelihood - row["max_log_likelihood"] < 0.1
    assert best.parameters["alpha"] == pytest.approx(row["alpha"], rel=1e-3)
    assert any("do not fix beta." in text for text in best.warnings) == ("truncated_below" in row)


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        (hq.Exponential, stats.expon),
        (hq.Lognormal, stats.lognorm),
        (hq.Gamma, stats.gamma),
        (hq.Weibull, stats.weibull_min),
        (hq.Pareto, stats.pareto),
        (hq.Lomax, stats.lomax),
    ],
)
def test_it_reaches_scipys_maximum(family, peer):
    x = hq.Lomax(alpha=3, scale=2).rvs(500, rng=1)
    best = hq.mle(x, family)
    assert best.log_likelihood == pytest.approx(
        peer.logpdf(x, *peer.fit(x, floc=0)).sum(), abs=1e-3
    )
    assert best.log_likelihood == pytest.approx(best.distribution.logpdf(x).sum())


def test_a_censored_truncated_weighted_rate_is_events_over_exposure():
    options = {"censored": [0, 0, 1], "weights": [2, 3, 4], "truncated_below": 1}
    best = hq.mle([2, 3, 6], hq.Exponential, **options)
    assert best.parameters["rate"] == pytest.approx(5 / 28, rel=1e-3)
    assert best.log_likelihood == pytest.approx(5 * np.log(5 / 28) - 5, abs=1e-6)
    assert best.distribution.below == 1


def test_zeros_lie_below_the_resolution():
    x = np.where(X < 1e-3, 0, X)
    data = stats.CensoredData(X[x > 0], left=np.full(np.sum(x == 0), 1e-3))
    tau, _, median = stats.lognorm.fit(data, floc=0)
    found = hq.mle(x, hq.Lognormal, resolution=1e-3).parameters
    assert found == pytest.approx({"nu": np.log(median), "tau": tau}, rel=1e-3)


@pytest.mark.parametrize("start", [None, {"alpha": 1, "beta": 3, "nu": -5, "tau": 1}])
def test_em_and_the_direct_search_meet(start):
    counts = np.arange(X.size) % 3
    em, direct = (hq.mle(X, method=m, weights=counts, start=start) for m in ("em", "direct"))
    assert em.log_likelihood == pytest.approx(direct.log_likelihood, abs=1e-3)
    assert em.parameters == pytest.approx(direct.parameters, rel=2e-3)


def test_on_the_boundary_the_search_reaches_the_limit_and_em_says_it_cannot():
    x = hq.Pareto(alpha=1.5, scale=1).rvs(2000, rng=1)
    alpha = 1 / np.log(x / x.min()).mean()
    with pytest.warns(hq.HeavyqWarning, match="do not fix beta and tau"):
        assert hq.mle(x).log_likelihood > stats.pareto(alpha, scale=x.min()).logpdf(x).sum() - 0.01
    with pytest.warns(hq.HeavyqWarning, match="EM has not converged"):
        hq.mle(x, method="em")


def test_a_narrow_peak_in_a_corner_is_not_missed():
    x = np.array([1, 2, 3, 4, 9])
    pareto = stats.pareto(1 / np.log(x).mean()).logpdf(x).sum()
    with pytest.warns(hq.HeavyqWarning, match="boundary"):
        assert hq.mle(x).log_likelihood == pytest.approx(pareto, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "newton"}, "method must be"),
        ({"method": "em", "family": hq.Lomax}, "only DPLN"),
        ({"method": "em", "truncated_below": 1e-9}, "complete data"),
        ({"start": {"alpha": 1}}, "start must be a dict of alpha, beta, nu and tau"),
        ({"family": hq.Exponential, "start": {"rate": -1}}, "rate must be positive"),
        ({"family": hq.ParetoMixture}, "use hq.fit"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        hq.mle(X, **options)
