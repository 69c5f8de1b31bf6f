from shapealign import tuning
from shapealign.alignment.examples import choose_examples
from shapealign.alignment.settings import Settings
from shapealign.jobs.align.read import described
from tests.chairs import chairs, pistol, scrambled, vase


def test_rare_families_are_among_the_examples_though_they_come_last(monkeypatch):
    monkeypatch.setattr(tuning, "EXAMPLES", 32)
    shapes = scrambled([*chairs(60), vase(0), vase(1), pistol(0), pistol(1)], "full")[0]
    settings = Settings(points=2048)
    indices = choose_examples([described(shape, settings) for shape in shapes], kept=[], seed=0)
    assert len(set(indices)) == 32
    assert indices[:24] == list(range(24))
    assert {60, 61} & set(indices) and {62, 63} & set(indices)
