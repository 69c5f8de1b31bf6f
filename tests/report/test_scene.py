from dataclasses import replace

import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.geometry.preview import Preview
from shapealign.jobs.stored_shapes import stored_shapes
from shapealign.report.viewer.scene import SHAPES_A_PAGE, Scene
from shapealign.runtime.mapping import Work
from tests.report.examples import aligned_chairs, chair, chair_poses, pose, turn, write_off


def test_pages_start_with_the_least_confident_and_keep_groups_apart():
    poses = [*chair_poses(SHAPES_A_PAGE + 1), pose("other", turn(0), group="sofas")]
    scene = Scene(*aligned_chairs(poses))
    assert scene.pages == [list(range(SHAPES_A_PAGE, 0, -1)), [0], [SHAPES_A_PAGE + 1]]
    scene.turn_page(-1)
    assert scene.describe() == "After, grid, page 3 of 3 (sofas)"
    assert scene.list_names() == "Row 1, column 1: other"


@pytest.mark.parametrize("overlay", [False, True])
@pytest.mark.parametrize("clouds", [False, True])
def test_shapes_agree_only_after(overlay, clouds):
    result, previews = aligned_chairs([pose("a", turn(20)), pose("b", turn(130))])
    if clouds:
        previews = [Preview(preview.vertices) for preview in previews]

    def disagreement(aligned):
        one, other = (np.cov(piece.vertices.T) for piece in Scene(result, previews, aligned, overlay).pieces())
        return np.abs(one - other).max() / np.trace(one)

    assert disagreement(aligned=True) < 0.02 < 0.05 < disagreement(aligned=False)


def test_previews_come_from_the_input_or_else_the_copy(tmp_path):
    result, expected = aligned_chairs(chair_poses(3))
    settings = {"input": str(tmp_path / "in"), "copies": {"chair0.off": "renamed.off"}}
    result = replace(result, settings=settings, output=tmp_path / "out")
    write_off(tmp_path / "out/aligned/renamed.off", chair())
    write_off(tmp_path / "in/chair1.off", chair(rotation=result.shapes[1].rotation))
    stored = stored_shapes(result, Work())
    shown, previews = stored.shown, stored.previews
    assert [each.path for each in shown.shapes] == ["chair0.off", "chair1.off"]
    assert [each.path for each in shown.skipped] == [str(tmp_path / "in/chair2.off")]
    for preview, original in zip(previews, expected, strict=False):
        assert np.sort(preview.vertices, axis=0) == pytest.approx(np.sort(original.vertices, axis=0), abs=0.03)


def test_a_result_with_nothing_to_read_is_an_error(tmp_path):
    with pytest.raises(FileError, match=r"neither its aligned copies nor its input files .*chair0\.off"):
        stored_shapes(aligned_chairs(chair_poses(2), output=tmp_path)[0], Work())
