"""The accuracy that a spot check states, against results whose faults are known."""

import numpy as np
import pytest

from boilscope.pipelines.corrections.spot_check import _precision, _recall

pytestmark = pytest.mark.filterwarnings("ignore:The tables in")


def judge(page, true, counted):
    """Answer as someone who sees the truth, and finds each bubble 25 px across."""
    check = page.post("draw")["check"]
    while check["open"]:
        asked = check["questions"][position := check["open"][0]]
        answer = {
            "departure": int((asked["frame"], asked["x_px"]) in true),
            "size": 25,
            "view": 0,
            "site": sum(
                x == asked["x_px"] and asked["frame"] <= frame <= (asked["last_frame"] or 0)
                for frame, x in set(true) - set(counted)
            ),
        }[asked["kind"]]
        check = page.post("answer", seed=check["seed"], position=position, answer=answer)["check"]
    return check["verdict"]


def test_the_answers_give_the_accuracy_until_the_result_changes(lab, tab):
    counted = [*lab.but((60, 40), (90, 110)), (28, 40)]
    lab.run(counted)
    page = tab()
    verdict = judge(page, lab.true, counted)
    # So short a clip is checked whole.
    assert verdict["precision"] == [15 / 16] * 3
    assert verdict["recall"][0] == pytest.approx(15 / 17)
    assert verdict["size_error"] == pytest.approx([-0.2] * 3)
    assert "16, 15 were right (precision 0.94" in verdict["sentence"]
    assert lab.stored().review["spot_check"] == verdict
    assert lab.stored().summary["corrections"] == 0

    after = page.do("reject", (28, 40))["check"]["verdict"]
    assert "Corrections made after the sample was drawn: 1." in after["sentence"]
    assert lab.run().review["spot_check"] == {"outdated": True}


def test_an_unfinished_check_states_nothing_and_ends_with_a_correction(lab, tab):
    lab.run()
    page = tab()
    seed = page.post("draw")["check"]["seed"]
    assert "no answer" in page.post("answer", 409, seed=seed, position=0, answer=2)["error"]
    assert page.post("answer", seed=seed, position=0, answer=1)["check"]["verdict"] is None
    assert "open" not in page.do("reject", (20, 40))["check"]


def test_thirty_right_of_many_give_the_textbook_bound():
    assert _precision(np.ones(30), 10**6) == pytest.approx([1, 0.025 ** (1 / 30), 1], abs=1e-4)


@pytest.mark.parametrize("population", [45, 2000])
def test_the_precisions_interval_holds_the_truth(population):
    random, right = np.random.default_rng(0), np.arange(population) >= population / 5
    bounds = [_precision(random.permutation(right)[:30], population)[1:] for _ in range(200)]
    assert np.mean([low <= 0.8 <= high for low, high in bounds]) >= 0.95


def test_the_recalls_interval_holds_the_truth_when_misses_come_in_runs():
    random = np.random.default_rng(0)
    missed = random.binomial(3, random.beta(0.5, 2, (400, 10)))
    bounds = [_recall(3.0 - each, each)[1:] for each in missed]
    assert np.mean([low <= 0.8 <= high for low, high in bounds]) >= 0.92
