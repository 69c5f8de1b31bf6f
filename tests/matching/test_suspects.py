import numpy as np
import pytest

from shapealign.matching.suspects import Suspect, suspect_landmarks

TRUTH = np.random.default_rng(0).normal(size=(10, 3))


def suspects(first, count=3):
    """Each template votes for its own landmarks, with a little noise."""
    rng = np.random.default_rng(1)
    given = [first, *[TRUTH] * (count - 1)]
    votes = [np.delete(given, row, axis=0) + rng.normal(0, 0.03, (count - 1, 10, 3)) for row in range(count)]
    return suspect_landmarks(given, votes)


@pytest.mark.parametrize("count", [3, 6])
def test_only_the_bad_template_is_blamed(count):
    bad = TRUTH[[0, 1, 5, 3, 4, 2, 6, 7, 8, 9]]
    bad[7], bad[9] = bad[7] + 0.5, np.nan
    assert suspects(bad, count) == [[Suspect(2, 5), Suspect(5, 2), Suspect(7, None)], *[[]] * (count - 1)]


def test_good_templates_have_no_suspects():
    assert suspects(TRUTH) == [[], [], []]


def test_two_templates_in_different_orders_blame_each_other():
    assert [len(found) >= 7 for found in suspects(np.roll(TRUTH, 1, axis=0), 2)] == [True, True]
