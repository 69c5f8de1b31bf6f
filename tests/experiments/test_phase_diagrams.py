import json

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from shapealign.cli.main import main
from shapealign.experiments import phase_diagrams
from shapealign.experiments.noise_families import GivenLaw, ModifiedGaussian, RandomCorruption
from shapealign.experiments.phase_diagrams import PhaseGrid, transition, trial
from shapealign.sync import DifferenceProblem, misclassification_rate, solve_ppm


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.setattr(phase_diagrams, "QUICK", PhaseGrid((20, 40), 3))
    return lambda *flags: CliRunner().invoke(main, ["simulate", "-o", str(tmp_path), "--trials", "3", *flags])


def test_the_thresholds_are_those_of_the_theorems():
    assert 1 - RandomCorruption(10, 0.5).level_at(1, 400) == pytest.approx(2 * np.sqrt(np.log(400) / (10 * 400 * 0.5)))
    family = ModifiedGaussian(9, 0.5)
    assert family.law(family.level_at(1, 400)).least_divergence() == pytest.approx(4 * np.log(400) / 200, rel=1e-5)


@pytest.mark.parametrize(
    "family",
    [
        RandomCorruption(2),
        RandomCorruption(4, 0.5),
        ModifiedGaussian(9),
        GivenLaw(4, 1, 0.1, chances=np.r_[5, 1, 0, 1]),
    ],
)
def test_recovery_is_exact_well_above_the_threshold_and_not_well_below(family):
    rng = np.random.default_rng(0)
    easy, hard = (np.array([trial(family, 100, family.level_at(k, 100), rng) for _ in range(6)]) for k in (3, 0.3))
    assert (easy == 0).all()
    assert (hard > 0).all()


def test_misses_near_the_threshold_are_the_datas_fault_since_the_truth_scores_no_higher():
    family, rng, misses = RandomCorruption(20), np.random.default_rng(0), 0
    for _ in range(10):
        truth = rng.integers(20, size=150)
        problem = DifferenceProblem(*family.law(family.level_at(1.7, 150)).measure(truth, seed=rng), 20)
        found = solve_ppm(problem, starts=1, settle=False, mu=10)
        assert problem.objective(found.labels) >= problem.objective(truth)
        misses += misclassification_rate(found.labels, truth, 20) > 0
    assert misses >= 3


def test_tails_that_underflow_leave_the_gaussian_threshold_where_it_belongs():
    assert ModifiedGaussian(201).level_at(1, 400) == pytest.approx(np.sqrt(400 / (8 * np.log(400))))


def test_the_transition_is_where_half_the_trials_are_exact():
    assert transition(np.arange(4.0), np.array([1, 0.75, 0, 0])) == pytest.approx(4 / 3)
    assert np.isnan([transition(np.arange(2.0), np.full(2, share)) for share in (0, 1)]).all()


def test_the_command_writes_pictures_and_numbers_that_do_not_depend_on_the_jobs(simulate, tmp_path):
    assert simulate("--modulus", "3", "--jobs", "2").exit_code == 0
    panels = json.loads((tmp_path / "phase_diagrams.json").read_text())["panels"]
    assert [panel["mu"] for panel in panels] == ["10 / sigma_2", "infinite", "20 / sigma_m", "infinite"]
    for panel in panels:
        assert panel["mean_misclassification"][0][1] == 0 < panel["mean_misclassification"][2][0]
        pixels = np.asarray(Image.open(tmp_path / f"phase_{panel['model']}.png").convert("RGB"))
        assert (pixels == (0xD1, 0x35, 0x2B)).all(axis=2).sum() > 500  # the theory's line
    assert simulate("--modulus", "3", "--jobs", "1", "--model", "gaussian").exit_code == 0
    assert json.loads((tmp_path / "phase_diagrams.json").read_text())["panels"] == panels[2:]


def test_a_given_law_is_simulated_and_saved(simulate, tmp_path):
    assert simulate("--law", "6,2,0,0,2", "--regularise", "0.01", "--observed", "0.8").exit_code == 0
    saved = json.loads((tmp_path / "phase_diagrams.json").read_text())
    assert saved["settings"] == {"trials": 3, "seed": 0, "observed": 0.8, "regularise": 0.01, "law": [6, 2, 0, 0, 2]}
    assert saved["panels"][0]["exact_shares"][0][1] == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--law", "1;2"], "commas"),
        (["--law", "1,-2"], "not negative"),
        (["--law", "1,2,1,2"], "shift of itself"),
        (["--law", "2,1", "--modulus", "2"], "cannot go with"),
        (["--observed", "nan"], "between 0 and 1"),
        (["--observed", "0.0001"], "too little signal"),
    ],
)
def test_settings_that_cannot_work_are_refused_and_leave_nothing(simulate, tmp_path, flags, cause):
    result = simulate(*flags)
    assert result.exit_code != 0
    assert cause in result.output
    assert not list(tmp_path.iterdir())
