from itertools import combinations

import numpy as np

from shapealign.report.pictures.components import components_figure


def test_the_names_of_crowded_specimens_overlap_neither_each_other_nor_a_point():
    scores = np.vstack([np.random.default_rng(0).normal(0, 0.1, (14, 2)), [[2, 1], [-2, -1], [np.nan] * 2]])
    figure = components_figure([f"specimen {k}" for k in range(17)], scores, np.array([0.6, 0.3]), "")
    figure.draw_without_rendering()
    [axes] = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 16
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(scores[:-1])) for box in boxes)
