import pickle
import tracemalloc

import numpy as np
import pytest

import heavyq as hq
import heavyq_validation as hv

SURE = 0.9999  # a right value falls outside such an interval once in 10,000 times
MM1 = hq.GM1(interarrival=hq.Exponential(rate=0.6), service_rate=1)


def holds(estimate, truth):
    return np.all((estimate.low <= truth) & (truth <= estimate.high))


def pins(estimate, truth):
    """The interval holds the truth, and is narrow enough to refuse a value 10% off."""
    wrong = np.any((estimate.low <= 0.9 * truth) | (1.1 * truth <= estimate.high))
    return holds(estimate, truth) and not wrong and np.all(estimate.reliable)


def lomax_service(alpha, load=0.7):
    return hq.MG1(arrival_rate=load, service=hq.Lomax(alpha=alpha, scale=alpha - 1))


@pytest.mark.parametrize("customers", [60_000, 80_000], ids=["unrounded", "rounded"])
def test_every_measure_of_mm1_meets_its_closed_form(customers):
    run, t = hv.simulate(MM1, customers, 30, "vector", rng=1), np.array([0, 1, 4])
    assert pins(run.wait.sf(t, SURE), 0.6 * np.exp(-0.4 * t))
    assert pins(run.wait.cdf(t, SURE), 1 - 0.6 * np.exp(-0.4 * t))
    assert pins(run.wait.ppf(0.9, SURE), np.log(6) / 0.4)
    assert pins(run.wait.mean(SURE), 1.5)
    assert pins(run.sojourn.sf(t[1:], SURE), np.exp(-0.4 * t[1:]))
    assert pins(run.sojourn.isf(0.2, SURE), np.log(5) / 0.4)
    assert pins(run.in_system.pmf(t, SURE), 0.4 * 0.6**t)
    assert run.in_system.ppf(0.9).value == 4
    assert run.wait.ppf(0.2).high == 0
    assert (run.blocking.high, run.blocking.reliable) == (0, True)


def test_a_finite_queue_meets_its_closed_form():
    queue = hq.GMc(interarrival=hq.Exponential(rate=2), service_rate=1, servers=2, capacity=4)
    run = hv.simulate(queue, 40_000, 20, "vector", rng=1)
    found = np.array([1, 2, 2, 2, 2]) / 9
    assert pins(run.in_system.pmf(np.arange(5), SURE), found)
    assert run.blocking.value == run.in_system.pmf(4).value
    assert pins(run.wait.sf(0, SURE), found[2:4].sum() / found[:4].sum())


def test_the_engines_agree_for_a_seed_even_with_no_mean_gap():
    queue = hq.GM1(interarrival=hq.Lomax(alpha=0.25, scale=1), service_rate=1)
    slow, fast = (hv.simulate(queue, 1500, 10, engine, rng=2) for engine in ("simpy", "vector"))
    assert slow.wait.sf(0).value == fast.wait.sf(0).value
    assert slow.wait.mean().value == pytest.approx(fast.wait.mean().value, rel=1e-9)
    assert holds(slow.wait.sf(0, SURE), queue.wait.sf(0))
    assert pins(hv.simulate(queue, engine="vector", rng=2).wait.sf(0, SURE), queue.wait.sf(0))


def test_intervals_cover_where_plain_ones_do_not():
    # The coverage of a plain t interval is near 78% here, which would pass one time in 100.
    queue, t = lomax_service(1.5), 5
    truth = queue.wait.sf(t)
    runs = (hv.simulate(queue, 3000, 10, "vector", rng=seed) for seed in range(60))
    assert sum(holds(run.wait.sf(t), truth) for run in runs) >= 54


def test_one_replication_is_cut_into_batches():
    estimate = hv.simulate(MM1, 300_000, 1, "vector", rng=1).wait.sf(1, SURE)
    assert pins(estimate, 0.6 * np.exp(-0.4))


def test_the_warm_up_grows_with_the_load_and_removes_the_bias_of_an_empty_start():
    busy = hq.GM1(interarrival=hq.Exponential(rate=0.8), service_rate=1)
    warm, cold = (hv.simulate(busy, 50, 600, "vector", rng=1, warmup=w) for w in (500, 0))
    assert holds(warm.wait.mean(SURE), 4)
    assert cold.wait.mean(SURE).high < 4
    automatic = [hv.simulate(q, 5000, 2, "vector", rng=1).warmup for q in (MM1, busy)]
    relaxation = 0.8 / (1 - np.sqrt(0.8)) ** 2  # of M/M/1, in customers
    assert automatic[0] < 5 * relaxation < automatic[1]


@pytest.mark.parametrize(
    ("queue", "options", "ask", "reason"),
    [
        (lomax_service(1.8, 0.3), {}, lambda w: w.sf(1), "infinite variance"),
        (lomax_service(3, 0.3), {}, lambda w: w.mean(), "needs over 4"),
        (lomax_service(3, 1.2), {}, lambda w: w.ppf(0.5), "unstable"),
        (lomax_service(3, 0.98), {}, lambda w: w.sf(1), "to settle"),
        (MM1, {"customers": 1000, "warmup": 0}, lambda w: w.sf(1), "warm-up of 0"),
        (MM1, {}, lambda w: w.sf(40), "too few"),
        (MM1, {}, lambda w: w.isf(1e-7), "too few"),
    ],
)
def test_an_interval_without_support_is_flagged_with_the_reason(queue, options, ask, reason):
    run = hv.simulate(queue, **{"customers": 5000, "engine": "vector", "rng": 1} | options)
    estimate = ask(run.wait)
    assert not estimate.reliable
    assert reason in estimate.reason
    assert reason in repr(estimate)


def test_estimates_are_shaped_like_the_question():
    run = pickle.loads(pickle.dumps(hv.simulate(MM1, 2000, engine="vector", rng=1)))
    assert isinstance(run.wait.sf(1).value, float)
    several = run.wait.sf([[-1, 1], [60, np.inf]])
    assert several.reliable.tolist() == [[True, True], [False, True]]
    assert (several[0, 0].low, several[1, 1].high, several[0, 1].reason) == (1, 0, "")
    assert several[0, 1].high == run.wait.sf(1).high
    assert run.wait.ppf([[0.5], [0.9]]).high.shape == (2, 1)


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        hv.simulate(MM1, customers, 2, "vector", rng=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(3_300_000) < 1.3 * peak(1_100_000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"queue": "MM1"}, "queue must be a Queue"),
        ({"queue": hq.MG1(arrival_rate=[0.1, 0.2], service=hq.Exponential(rate=1))}, "single"),
        ({"customers": 0}, "customers"),
        ({"customers": 10**9}, "at most 10,000,000"),
        ({"replications": 2.5}, "replications must be a whole number"),
        ({"engine": "fast"}, "engine must be"),
        ({"warmup": -1}, "warmup"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        hv.simulate(**{"queue": MM1} | options)
