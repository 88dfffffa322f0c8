import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heavyq as hq


def test_within_the_published_bounds():
    # From the risk vignette of R's actuar.
    process = hq.RiskProcess(claims=hq.Lomax(alpha=5, scale=4), claim_rate=1, premium_rate=1.2)
    ruin = process.ruin_probability([5, 10, 20, 50])
    assert np.all(ruin > [0.28928, 0.13615, 0.03298, 0.00079])
    assert np.all(ruin < [0.51572, 0.32938, 0.13700, 0.01043])
    assert process.ruin_probability(0) == pytest.approx(1 / 1.2)


@settings(max_examples=15)
@given(st.floats(0.01, 100), st.floats(0.01, 100), st.floats(0.01, 5))
def test_exponential_claims(mean, rate, loading):
    process = hq.RiskProcess(
        claims=hq.Exponential(rate=1 / mean),
        claim_rate=rate,
        premium_rate=(1 + loading) * rate * mean,
    )
    decay, u = loading / (1 + loading) / mean, mean * np.array([0, 1, 30])
    np.testing.assert_allclose(
        process.ruin_probability(u), np.exp(-decay * u) / (1 + loading), rtol=1e-6
    )
    assert process.reserve_for(0.005) == pytest.approx(
        -np.log(0.005 * (1 + loading)) / decay, rel=1e-6
    )


@settings(max_examples=15)
@given(st.floats(1.1, 5), st.floats(0.05, 0.98), st.floats(0.01, 1000))
def test_duality_with_the_queue_in_time_units(alpha, rho, premium):
    claims = hq.DPLN(alpha=alpha, beta=2, nu=1, tau=0.5)
    rate, u = rho * premium / claims.mean(), np.array([0, 3, 100])
    process = hq.RiskProcess(claims=claims, claim_rate=rate, premium_rate=premium)
    queue = hq.MG1(
        arrival_rate=rate, service=hq.DPLN(alpha=alpha, beta=2, nu=1 - np.log(premium), tau=0.5)
    )
    assert process.rho == pytest.approx(rho)
    np.testing.assert_allclose(process.ruin_probability(u), queue.wait.sf(u / premium), rtol=1e-6)


@pytest.mark.parametrize("claims", [hq.Lomax(alpha=0.9, scale=1), hq.Exponential(rate=1)], ids=repr)
def test_certain_ruin_is_an_answer(claims):
    process = hq.RiskProcess(claims=claims, claim_rate=1, premium_rate=1)
    assert process.ruin_probability(1e9) == 1 and process.ruin_bounds(5) == (1, 1)
    assert process.reserve_for(0.5) == np.inf and process.reserve_for(1) == 0


def test_reserves_at_both_extremes():
    process = hq.RiskProcess(claims=hq.Pareto(alpha=[1.001, 1.1], scale=1), claim_rate=1e-4)
    assert list(process.reserve_for(0.5)) == [0, 0]
    unreachable, huge = process.reserve_for(1e-6)
    assert unreachable == np.inf and huge == pytest.approx(
        (1e-3 / (1 - 1.1e-3) / 1e-6) ** 10, rel=1e-3
    )


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda c: hq.RiskProcess(claims=c), "either claim_rate or interclaim"),
        (lambda c: hq.RiskProcess(claims=c, claim_rate=1, interclaim=c), "not both"),
        (lambda c: hq.RiskProcess(claims=c, claim_rate=1, premium_rate=0), "premium_rate"),
        (
            lambda c: hq.RiskProcess(claims=c, claim_rate=0.5).ruin_probability(-1),
            "u must be zero or more",
        ),
        (lambda c: hq.RiskProcess(claims=c, claim_rate=0.5).reserve_for(2), "p must"),
    ],
)
def test_bad_arguments_are_named(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(hq.Exponential(rate=1))
