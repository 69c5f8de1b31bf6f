from shapealign import tuning
from shapealign.alignment.examples import choose_examples
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.jobs.align.intake import described
from tests.chairs import chairs, pistol, scrambled, vase


def test_rare_families_are_among_the_examples_though_they_come_last(monkeypatch):
    monkeypatch.setattr(tuning, "EXAMPLES", 16)
    shapes = scrambled([*chairs(40), vase(0), vase(1), pistol(0), pistol(1)], "full")[0]
    settings = Settings(points=2048)
    indices = choose_examples([described(shape, settings) for shape in shapes], settings, Priors()).indices
    assert len(set(indices)) == 16
    assert indices[:12] == list(range(12))
    assert {40, 41} & set(indices) and {42, 43} & set(indices)
