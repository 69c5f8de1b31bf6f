import numpy as np
import pytest

from shapealign.errors import ShapealignError
from shapealign.jobs.match.collection import match
from shapealign.matching.pairwise import chosen_pairs
from shapealign.sync.power.clusters import components


def views(seed, columns, noise, counts=(14,) * 8):
    """Noisy, shuffled copies of one table, and the true label of each row."""
    rng = np.random.default_rng(seed)
    model = rng.random((14, columns))
    truth = [rng.permutation(14)[:count] for count in counts]
    return [model[rows] + noise * rng.standard_normal((len(rows), columns)) for rows in truth], truth


def groups(labels, names):
    """The sets of points that share a label."""
    found = {}
    for row, named in zip(labels, names, strict=True):
        for label, name in zip(row, named, strict=True):
            found.setdefault(int(label), set()).add(name)
    return {frozenset(group) for label, group in found.items() if label >= 0}


def is_right(matches, truth):
    names = [[(item, point) for point in range(len(row))] for item, row in enumerate(truth)]
    return groups([item.labels for item in matches.items], names) == groups(truth, names)


@pytest.mark.parametrize("solver", ["ppm", "plain", "sdp"])
def test_the_collection_mends_wrong_pairs(solver):
    tables, truth = views(0, 10, 0.17)
    matches = match(tables, solver=solver)
    assert matches.settings["kind"] == "descriptors"
    assert matches.agreement < 0.97
    assert is_right(matches, truth)
    assert matches.items[0].labels.tolist() == list(range(14))


@pytest.mark.parametrize("mirror", [False, True])
def test_landmarks_match_whatever_their_place_size_and_turn(mirror):
    tables, truth = views(1, 2, 0.004)
    for k, table in enumerate(tables):
        turned = (table @ [1, 1j]) * np.exp(0.9j * k) * 10**k + 4e6
        tables[k] = np.column_stack([turned.real, turned.imag * (-1 if mirror and k % 2 else 1)])
    assert is_right(match(tables, mirror=mirror), truth)
    assert is_right(match(tables), truth) != mirror


@pytest.mark.parametrize("columns", [2, 8])
@pytest.mark.parametrize("counts", [(14,) * 6, (14, 9, 11, 12, 13, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_reordering_items_or_points_changes_no_correspondence(columns, counts, seed):
    tables, truth = views(seed, columns, 0.4, counts)  # so noisy that the answer hangs on ties and starts
    names = [[(item, point) for point in range(count)] for item, count in enumerate(counts)]
    rng = np.random.default_rng(seed)
    orders = [(item, rng.permutation(counts[item])) for item in rng.permutation(len(counts))]
    first, second = match(tables), match([tables[item][rows] for item, rows in orders])
    renamed = [[names[item][row] for row in rows] for item, rows in orders]
    assert not is_right(first, truth)
    assert groups([i.labels for i in first.items], names) == groups([i.labels for i in second.items], renamed)
    for (item, rows), moved in zip(orders, second.items, strict=True):
        assert np.array_equal(first.items[item].confidence[rows], moved.confidence)


def test_strays_and_rows_with_gaps_stay_unmatched():
    tables, truth = views(2, 12, 0.03, (12, 11, 13, 12, 10, 12, 11, 13))
    tables[0][3], truth[0][3] = 5.0, -1
    tables[1][0, 2], truth[1][0] = np.nan, -1
    matches = match(tables)
    assert is_right(matches, truth)
    assert [(item.labels[k], item.confidence[k]) for item, k in zip(matches.items, (3, 0), strict=False)] == [
        (-1, 0)
    ] * 2


@pytest.mark.parametrize("columns", [2, 12])
def test_tables_that_each_lack_another_point_are_matched_partially(columns):
    tables, truth = views(2, columns, 0.01)
    for lacking, (table, labels) in enumerate(zip(tables, truth, strict=True)):
        table[labels == lacking], labels[labels == lacking] = np.nan, -1
    assert is_right(match(tables), truth)


def test_two_rows_in_a_list_are_a_table_and_not_a_mesh():
    matches = match([[[0, 0, 1], [5, 5, 5]], [[5, 5, 4], [0, 0, 0]]])
    assert [item.labels.tolist() for item in matches.items] == [[0, 1], [1, 0]]


def test_an_unlike_item_has_the_least_confidence():
    tables, _ = views(3, 10, 0.15)
    tables[5] = np.random.default_rng(9).random((14, 10))
    assert np.argmin([item.confidence.mean() for item in match(tables).items]) == 5


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize("counts", [(1, 1), (1, 3), (3, 3, 3), (2, 4, 3)])
@pytest.mark.filterwarnings("error")
def test_coinciding_points_still_get_valid_labels(columns, counts, tmp_path):
    output = tmp_path / "out" if len(counts) == 2 else None
    for item, count in zip(match([np.ones((c, columns)) for c in counts], output).items, counts, strict=True):
        used = item.labels[item.labels >= 0]
        assert len(item.labels) == count
        assert len(set(used)) == len(used)
        assert ((item.confidence >= 0) & (item.confidence <= 1)).all()


def test_large_collections_compare_a_connected_sample_of_pairs():
    pairs = chosen_pairs(500, 8, seed=0)
    assert 1900 < len(pairs) <= 2000
    assert not components(500, pairs).any()


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ([np.eye(3)], {}, "at least two"),
        (5, {}, "takes a folder, or a list"),
        ({"a": np.eye(3), "b": np.eye(3)}, {}, "takes a folder, or a list"),
        ([np.eye(3), [1, 2]], {}, "Item 1 must be a table"),
        ([np.eye(4)] * 2, {"kind": "landmarks"}, "4 columns of numbers, and landmarks have 2 or 3"),
        ([np.eye(3)] * 2, {"kind": "rigid"}, "fewer than 4"),
        ([np.eye(3)] * 2, {"solver": "best"}, "solver must be one of"),
        ([np.eye(3)] * 2, {"points": 2}, "from 8 to 512"),
        ([np.eye(3)] * 2, {"seed": -1}, "seed must be"),
    ],
)
def test_bad_calls_are_refused(tables, options, message):
    with pytest.raises(ShapealignError, match=message):
        match(tables, **options)


@pytest.mark.parametrize("name", ["house", "hotel"])
def test_the_cmu_views_match_without_a_fault(data, name):
    matches = match(data / name / "descriptors")
    assert len(matches.items) > 100
    assert all(item.labels.tolist() == list(range(30)) for item in matches.items)
