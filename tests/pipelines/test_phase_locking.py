"""The phase test on departure times in frames, with a period of about 20."""

import numpy as np
import pytest
from scipy.signal import lfilter

from boilscope.pipelines.statistics.phase_locking import find_locking

CYCLES = 100


def wandering(rng, scatter=0.05, cycles=CYCLES):
    return 20 * (rng.random() + np.cumsum(1 + scatter * rng.standard_normal(cycles)))


def noise(rng):
    return rng.standard_normal(CYCLES)


INDEPENDENT = {
    "scattered periods": wandering,
    "very regular": lambda rng: wandering(rng, 0.003),
    "equal periods that round alike": lambda rng: 1.015 * wandering(rng, 0),
    "timing jitter": lambda rng: wandering(rng, 0) + noise(rng),
    "slow drift": lambda rng: np.cumsum(20 + 0.06 * lfilter([1], [1, -0.95], noise(rng))),
    "pauses": lambda rng: wandering(rng, 0.003) + np.cumsum(33 * (noise(rng) > 2) * rng.random()),
    "random times": lambda rng: np.cumsum(2 + rng.exponential(18, CYCLES)),
    "missed departures": lambda rng: wandering(rng, 0.005)[rng.random(CYCLES) > 0.05],
    "false departures": lambda rng: np.sort(np.r_[wandering(rng, 0.005), 2000 * rng.random(5)]),
}


def one_pair(a, b):
    return find_locking([np.ceil(a), np.ceil(b)], [(0, 1)], 1)[0]


@pytest.mark.parametrize("kind", INDEPENDENT)
def test_independent_sites_are_not_locked(kind):
    rng = np.random.default_rng(0)
    times = [np.ceil(INDEPENDENT[kind](rng)) for _ in range(300)]
    found = find_locking(times, [(i, i + 1) for i in range(0, 300, 2)], 1)
    assert {each.locked for each in found} == {False}
    assert np.mean([each.p_value <= 0.05 for each in found]) < 0.08


def test_one_locked_pair_is_found_among_many_and_the_answer_repeats():
    rng = np.random.default_rng(1)
    times = [wandering(rng) for _ in range(15)]
    times[7] = times[3] + 5 + 0.5 * noise(rng)
    pairs = [(a, b) for b in range(15) for a in range(b)]
    found = find_locking(np.ceil(times), pairs, 1)
    assert [pair for pair, each in zip(pairs, found, strict=True) if each.locked] == [(3, 7)]
    assert found == find_locking(np.ceil(times), pairs, 1)


@pytest.mark.parametrize(("delay", "lag_deg"), [(5, 90), (-2.5, -45)])
def test_the_lag_is_that_of_the_second_site_after_the_first(delay, lag_deg):
    times = wandering(np.random.default_rng(2))
    found = one_pair(times, times + delay)
    assert found.locked
    assert found.phase_lag_deg == pytest.approx(lag_deg, abs=5)
    assert found.phase_locking > 0.98 > found.phase_locking_shuffled + 0.1


def test_sites_that_pull_on_each_other_are_locked():
    rng = np.random.default_rng(3)
    times = [np.array([0.0, 3.0])]
    for _ in range(400):
        pull = 0.2 * (times[-1][::-1] - times[-1])
        times.append(times[-1] + [20, 20.2] + pull + rng.standard_normal(2))
    assert one_pair(*np.transpose(times)).locked


def test_locking_survives_missed_departures_and_a_long_rest():
    rng = np.random.default_rng(4)
    times = wandering(rng, cycles=200)
    resting = (times > 1000) & (times < 2500)
    found = one_pair(times, times[~resting & (rng.random(200) > 0.05)])
    assert found.locked
    assert 100 < found.cycles < 130


def test_a_site_that_fires_every_second_cycle_is_locked():
    times = wandering(np.random.default_rng(5))
    assert one_pair(times[::2], times).locked


@pytest.mark.parametrize("other", [slice(5), slice(50, None)], ids=["few", "at another time"])
def test_too_few_common_cycles_give_no_verdict(other):
    times = wandering(np.random.default_rng(6))
    found = one_pair(times[:50], times[other])
    assert found.locked is None
    assert np.isnan(found.p_value)
