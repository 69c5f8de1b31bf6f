"""The score's upright and arrival terms, and the margin that protects a posed folder."""

from dataclasses import replace

import numpy as np
import pytest

from shapealign import tuning
from shapealign.alignment.arrival import Arrival, densities
from shapealign.alignment.known_frame import model_of
from shapealign.alignment.margin import Margin
from shapealign.alignment.odds import level_odds, square_odds
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.proposals import offsets_degrees
from shapealign.alignment.settings import Settings
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
from shapealign.costs.quarter_turns import TURNS
from shapealign.experiments.scrambling import random_turns
from tests.alignment.scores import as_they_came, signatures_of
from tests.chairs import chairs, turn

Y_UP = TURNS.nearest(turn(90, "x"))


@pytest.fixture(scope="module")
def candidates():
    return as_they_came(chairs(12))


def arrival_scores(candidates, labels):
    return Arrival.fitted(candidates, densities(candidates), np.eye(24)[labels], np.ones(len(labels)))[1].scores


def test_the_odds_of_square_and_level_average_one_over_all_rotations():
    rotations = random_turns(20_000, "full", "z", np.random.default_rng(0))
    assert np.mean([square_odds(each, 20) for each in offsets_degrees(rotations, np.eye(3))]) == pytest.approx(1, 0.1)
    assert np.mean([level_odds(each[None], 20) for each in rotations]) == pytest.approx(1, 0.1)


def test_a_folder_with_two_conventions_favours_both_turns(candidates):
    scores = arrival_scores(candidates, np.array([0, Y_UP] * 6))
    assert all(set(row.argsort()[-2:]) == {0, Y_UP} for row in scores)
    assert np.abs(scores[:, 0] - scores[:, Y_UP]).max() < 0.3


def test_a_shape_is_no_evidence_for_its_own_turn(candidates):
    scores = arrival_scores(candidates, np.array([0] * 11 + [Y_UP]))
    assert scores[11, 0] - scores[11, Y_UP] > scores[0, 0] - scores[0, Y_UP] + 1


def test_a_declared_up_axis_counts_against_files_of_another_format(candidates):
    mixed = replace(candidates, declared_up=np.array([""] * 11 + ["y"]))
    scores = arrival_scores(mixed, np.array([0] * 11 + [Y_UP]))
    undeclared = arrival_scores(candidates, np.array([0] * 11 + [Y_UP]))
    assert scores[11, Y_UP] - scores[11, 0] > undeclared[11, Y_UP] - undeclared[11, 0] + 2


def test_the_network_is_trusted_only_as_far_as_the_other_terms_bear_it_out(candidates):
    agreeing, differing = np.zeros(12, int), np.random.default_rng(0).integers(24, size=12)
    assert Trust().scores(candidates).argmax(axis=1).tolist() == agreeing.tolist()
    assert Trust.fitted(candidates, agreeing, np.eye(24)[agreeing], np.ones(12)) == Trust(1, 1)
    assert Trust.fitted(candidates, differing, np.eye(24)[differing], np.ones(12)).up == 1 / 4
    either_way = np.array([0, TURNS.nearest(turn(180))] * 6)
    assert Trust.fitted(candidates, either_way, np.eye(24)[either_way], np.ones(12)) == Trust(1, 0)


def test_a_posed_folder_holds_its_pose_and_an_upright_one_its_up(candidates):
    posed = Margin.of(candidates, np.zeros(12, int), np.ones(12)).scores(candidates)
    assert posed[0].tolist() == [tuning.MARGIN_NATS] + [0] * 23
    spins = np.flatnonzero(TURNS.rotations[:, 2, 2] == 1)
    upright = Margin.of(candidates, np.tile(spins, 3), np.ones(12)).scores(candidates)
    assert np.flatnonzero(upright[0]).tolist() == spins.tolist()


@pytest.mark.parametrize("degrees", [90, -90])
def test_a_folder_with_two_up_axes_holds_neither(candidates, degrees):
    labels = np.array([0, TURNS.nearest(turn(degrees, "x"))] * 6)
    assert not Margin.of(candidates, labels, np.ones(12)).scores(candidates).any()


def test_noisy_examples_lower_the_trust_of_a_model_as_they_do_that_of_a_run():
    def trust(fuzziness):
        signatures = [replace(each, fuzziness=fuzziness) for each in signatures_of(chairs(6))]
        examples = PosedShapes(signatures, np.tile(np.eye(3), (6, 1, 1)), "z")
        return model_of(examples, Settings(), UpAxis(False, "z")).trust

    assert [trust(fuzziness) for fuzziness in (0, 0.75)] == [Trust(1, 1), Trust(0.25, 0.25)]
