import pickle

import numpy as np
import pytest

import heavyq as hq
from heavyq.prediction.predict import central_draw

RATES = np.linspace(0.5, 1.1, 61)[::-1] + 0.001
STABLE = RATES[RATES < 1]


def mm1(service_rate=1.0):
    return hq.GM1(interarrival=hq.Exponential(rate=RATES), service_rate=service_rate)


def test_averages_are_over_the_stable_draws():
    prediction, t = hq.predict(mm1()), np.array([0, 2, 30])
    tails = STABLE * np.exp(-(1 - STABLE) * t[:, None])
    assert prediction.p_stable == pytest.approx(len(STABLE) / len(RATES))
    np.testing.assert_allclose(prediction.wait.sf(t), tails.mean(axis=1))
    np.testing.assert_allclose(
        prediction.wait.band(t, level=0.8), np.quantile(tails, [0.1, 0.9], axis=1)
    )
    assert prediction.in_system.pmf(2) == pytest.approx(np.mean((1 - STABLE) * STABLE**2))
    assert np.mean(np.exp(-(1 - STABLE) * prediction.sojourn.ppf(0.99))) == pytest.approx(0.01)
    n = prediction.in_system.ppf(0.9)
    assert np.mean(STABLE ** (n + 1)) <= 0.1 < np.mean(STABLE**n)


def test_scenarios_broadcast_with_the_argument():
    both = hq.predict(mm1([[1.0], [2.0]]))
    table = both.wait.sf(np.array([[1.0], [2.0], [3.0]]))
    assert table.shape == (3, 2) and both.p_stable[1] == 1
    alone = hq.predict(mm1(2.0))
    np.testing.assert_allclose(table[:, 1], alone.wait.sf([1, 2, 3]))
    assert both.wait.ppf(0.99)[1] == pytest.approx(alone.wait.ppf(0.99))


def test_a_single_model_is_one_draw():
    prediction = hq.predict(mm1()[-1])
    assert prediction.p_stable == 1 and prediction.wait.band(0) == pytest.approx((0.501, 0.501))
    assert pickle.loads(pickle.dumps(prediction)).wait.sf([0, 0]) == pytest.approx([0.501, 0.501])


@pytest.mark.parametrize("model", [mm1(0.1), mm1(0.1)[0]], ids=["batch", "single"])
def test_no_stable_draw_warns(model):
    prediction = hq.predict(model)
    with pytest.warns(hq.HeavyqWarning, match="no draw is stable"):
        assert (prediction.p_stable, prediction.wait.sf(5), prediction.wait.ppf(0.5)) == (
            0,
            1,
            np.inf,
        )


def test_there_is_no_predictive_mean():
    with pytest.raises(ValueError, match=r"does not exist.*quantiles"):
        hq.predict(mm1()).wait.mean()
    bounded = hq.MG1K(arrival_rate=1, service=hq.Exponential(rate=[2, 3]), capacity=5)
    with pytest.raises(ValueError, match=r"even with a capacity.*model.wait.mean.*quantiles"):
        hq.predict(bounded).wait.mean()


def test_ruin_counts_certain_ruin_unless_told_not_to():
    prediction = hq.predict(
        hq.RiskProcess(claims=hq.Exponential(rate=1), claim_rate=RATES, premium_rate=1)
    )
    ruin = np.minimum(RATES * np.exp(-(1 - RATES) * 4), 1)
    assert prediction.ruin_probability(4) == pytest.approx(ruin.mean())
    assert prediction.ruin_probability(4, given_stable=True) == pytest.approx(
        ruin[RATES < 1].mean()
    )
    assert prediction.band(4) == pytest.approx(np.quantile(ruin, [0.025, 0.975]))
    assert prediction.reserve_for(0.05) == np.inf
    reserve = prediction.reserve_for(0.05, given_stable=True)
    assert np.mean(STABLE * np.exp(-(1 - STABLE) * reserve)) == pytest.approx(0.05)


def test_the_central_draw_has_the_median_stable_load():
    assert central_draw(mm1()).rho == pytest.approx(np.median(STABLE), abs=0.0051)
    with pytest.raises(ValueError, match="several scenarios"):
        central_draw(mm1([[1.0], [2.0]]))
