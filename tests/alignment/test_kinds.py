import numpy as np

from shapealign.alignment.kinds import NO_KIND, known_kinds, sort_into_kinds, split
from shapealign.runtime.mapping import Work
from tests.alignment.scores import signatures_of
from tests.chairs import chair, chairs, pistol, scrambled, vase


def distances_on_a_line(places):
    distances = np.square(np.subtract.outer(places, places))
    np.fill_diagonal(distances, np.inf)
    return distances


def test_clusters_are_cut_apart_and_a_continuum_is_not():
    places = np.random.default_rng(0).uniform(0, 0.3, (3, 10)) + np.array([[0], [2], [4]])
    labels = split(distances_on_a_line(places.ravel()), most_leak=0.15).reshape(3, 10)
    assert sorted(map(tuple, labels)) == [(kind,) * 10 for kind in range(3)]
    assert not split(distances_on_a_line(np.linspace(0, 2, 30)), most_leak=0.15).any()


def test_tumbled_shapes_are_sorted_and_a_stranger_gets_no_kind():
    shapes = scrambled([*chairs(8), *map(pistol, range(6)), vase(0)], "full")[0]
    labels = sort_into_kinds(signatures_of(shapes), Work()).tolist()
    assert labels == [labels[0]] * 8 + [1 - labels[0]] * 6 + [NO_KIND]


def test_further_shapes_join_known_kinds():
    kinds = known_kinds(signatures_of([*chairs(6), *map(pistol, range(4))]), np.repeat([0, 1], [6, 4]))
    further = scrambled([pistol(9), chair(9), vase(0)], "full")[0]
    assert kinds.sort(signatures_of(further), Work()).tolist() == [1, 0, NO_KIND]
