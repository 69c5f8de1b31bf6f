import io

import numpy as np
import pytest
from PIL import Image

from shapealign.errors import ShapealignError
from shapealign.geometry.preview import Preview, preview_of
from shapealign.report.pictures.before_after import MOST_SHOWN, before_after_png, elided, shown_indices
from shapealign.report.pictures.raster import camera
from shapealign.report.pictures.viewpoint import best_views
from shapealign.results.result import Result
from tests.report.examples import aligned_chairs, boxes, chair_poses, overlap, pose, turn


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png))).astype(int)


def two_outlines(mask):
    """The shapes of a panel that has two side by side, each centred in a frame of one size."""
    outlines = []
    for half in np.array_split(mask, 2, axis=1):
        rows, columns = np.nonzero(half)
        frame = np.zeros((400, 400), bool)
        frame[rows - rows.min(), columns - columns.min()] = True
        outlines.append(frame)
    return outlines


def test_shapes_differ_before_and_agree_after():
    result, previews = aligned_chairs([pose("a", turn(20)), pose("b", turn(130))])
    before, after = np.array_split(pixels(before_after_png(result, previews))[78:, :, 0] < 215, 2, axis=1)
    assert overlap(*two_outlines(before)) < 0.7
    assert overlap(*two_outlines(after)) > 0.9


@pytest.mark.parametrize(("confidence", "amber"), [(0.9, False), (0.2, True)])
def test_only_a_doubtful_shape_is_amber(confidence, amber):
    picture = pixels(before_after_png(*aligned_chairs([pose("a", turn(0), confidence)])))
    assert (picture[..., 0] - picture[..., 2] > 60).any() == amber


def test_a_long_caption_wraps():
    result, previews = aligned_chairs(chair_poses(1))
    short, long = (pixels(before_after_png(result, previews, "word " * count)) for count in (1, 100))
    assert long.shape[1] == short.shape[1]
    assert long.shape[0] > short.shape[0] + 100


def test_accents_in_a_caption_are_not_empty_boxes():
    result, previews = aligned_chairs(chair_poses(1))
    assert before_after_png(result, previews, "René") != before_after_png(result, previews, "Renô")


def test_the_sample_is_fair_to_every_group_and_to_the_doubtful():
    poses = [pose(str(k), turn(0), (k % 100) / 100, group=str(k // 100)) for k in range(200)]
    shown = [poses[index] for index in shown_indices(Result(tuple(poses)))]
    assert len(shown) == MOST_SHOWN
    assert sum(each.group == "0" for each in shown) == sum(each.doubtful for each in shown) == MOST_SHOWN / 2


@pytest.mark.parametrize("heading", [0, 90, 180, 270])
def test_the_camera_follows_the_front_of_the_collection(heading):
    result, previews = aligned_chairs([pose("a", turn(0))])
    turned = [Preview(preview.vertices @ turn(heading).T, preview.faces) for preview in previews]
    assert best_views(result, turned) == {"": (heading + 35, 22)}


@pytest.mark.parametrize("heading", [0, 90, 180, 270])
def test_the_camera_shows_a_handle_beside_its_mug(heading):
    mug = boxes(((-1, -1, -1), (1, 1, 1)), ((1.3, -0.15, -0.6), (1.9, 0.15, 0.6)))
    result = aligned_chairs([pose("a", turn(heading))])[0]
    right, _, near = camera("z", *best_views(result, [preview_of(mug, 1)])[""]) @ turn(heading)[:, 0]
    assert abs(right) > 0.75 and near > 0


def test_a_long_name_keeps_both_its_ends():
    assert elided("03001627/armchairs", 12) == "03001..hairs"


def test_pins_do_not_move_the_camera():
    result, previews = aligned_chairs([pose(str(k), turn(0), pinned=k > 0) for k in range(3)])
    previews[1:] = [Preview(preview.vertices @ turn(90).T, preview.faces) for preview in previews[1:]]
    assert best_views(result, previews) == {"": (35, 22)}


def test_no_shapes_is_an_error():
    with pytest.raises(ShapealignError, match="no shapes"):
        before_after_png(Result(()), [])
