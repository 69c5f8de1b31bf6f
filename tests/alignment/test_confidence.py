import numpy as np
import pytest

from shapealign import align, tuning
from shapealign.alignment.confidence import Rivals, confidences_of, leads_of
from shapealign.costs.quarter_turns import TURNS
from shapealign.experiments.scrambling import turned
from tests.alignment.scores import as_they_came
from tests.chairs import box, chair, chairs, table, turn

NO = np.zeros(4, bool)


def test_a_lead_is_over_all_the_rivals_that_count():
    scores, counted = np.array([[5.0, 3, 3, 9]]), np.array([[False, True, True, False]])
    assert leads_of(scores, np.array([0]), counted) == pytest.approx([2 - np.log(2)])


def test_confidence_grows_with_the_lead_and_is_one_half_at_a_clear_one():
    found = confidences_of(np.array([-3, 0, tuning.CLEAR_NATS, np.inf]), NO, NO)
    assert np.all(np.diff(found) > 0)
    assert found == pytest.approx([0, 0, 0.5, 1], abs=0.05)


def test_an_outlier_is_doubtful_and_a_symmetric_shape_is_not():
    leads = np.full(4, 50.0)
    assert confidences_of(leads, NO, ~NO).max() < 0.5 < confidences_of(leads, ~NO, NO).min()
    assert confidences_of(leads, ~NO, NO).max() < confidences_of(leads, NO, NO).min()


def test_only_a_symmetry_makes_a_rival_look_the_same():
    rivals = Rivals.of(as_they_came([table(0), chair(0)]), np.zeros(2, int), fuzziness=0)
    assert np.flatnonzero(rivals.same[0] & rivals.other[0]).tolist() == [TURNS.nearest(turn(180))]
    assert not (rivals.same[1] & rivals.other[1]).any()


def test_a_slab_that_had_to_be_tipped_may_be_upside_down_and_is_flagged():
    rugs = [box([0, 0, 0], [1, 1.4 + k / 5, 0.02]) for k in range(5)]
    fallen = [*(turned(shape, turn(90, "y")) for shape in chairs(16)[12:]), turned(rugs[0], turn(90, "x"))]
    result = align([*chairs(12), *rugs[1:], *fallen])
    assert abs(result.shapes[-1].rotation[2, 1]) == 1
    assert result.shapes[-1].doubtful
    assert not any(pose.doubtful for pose in result.shapes[:12])
