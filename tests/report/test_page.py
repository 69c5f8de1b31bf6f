"""The page in a real browser, on results with known poses."""

import json
import os
import shlex

import numpy as np
import pytest

from shapealign.geometry.preview import Preview, preview_of
from shapealign.geometry.rotations import degrees_between
from shapealign.report.pictures.raster import camera, render
from shapealign.report.pictures.viewpoint import best_views
from shapealign.results.result import Alternative, Group, Note, Skipped
from tests.report.examples import aligned_chairs, boxes, chair, chair_poses, overlap, pose, turn

MIRROR = np.diag([-1.0, 1, 1])


def test_the_grid_sorts_searches_and_filters(show):
    report = show(*aligned_chairs(chair_poses(12)))
    by_name = [f"chair{k}.off" for k in range(12)]
    assert report.names() == by_name[::-1]
    report.page.select_option("#order", "By name")
    assert report.labels() == [f"chair{k}" for k in range(12)]
    report.click("Worth a look 4")
    assert report.names() == by_name[8:]
    report.press("/", "R", "1")
    assert report.names() == ["chair10.off", "chair11.off"]
    assert report.text("#pin-count").startswith("None yet")  # typing R into the search marks nothing
    report.press("x")
    assert report.page.locator("#empty").is_visible()


def test_each_view_shows_what_the_picture_would(show):
    result, previews = aligned_chairs(chair_poses(2))
    rng = np.random.default_rng(0)
    previews[1] = Preview((rng.uniform(-1, 1, (900, 3)) * [0.8, 0.2, 0.4]).astype(np.float32))
    report = show(result, previews)

    def check(view, aligned=True):
        for each, preview in zip(result.shapes, previews, strict=True):
            shown = report.outline(each.path)
            expected = render(preview.vertices, preview.faces, view @ each.rotation if aligned else view, len(shown))
            assert overlap(shown, np.asarray(expected)[..., 3] > 127) > 0.93

    angled = best_views(result, previews)[""]
    for name, angles in {"Front": (0, 0), "Side": (90, 0), "Top": (0, 90), "Angled": angled}.items():
        report.click(name)
        check(camera("z", *angles))
    report.press("b")
    check(camera("z", *angled), aligned=False)


def test_corrections_by_mouse_and_keys_survive_a_reload_and_reach_the_pins(show):
    poses = [*chair_poses(20), pose("held.off", turn(5), 1, pinned=True), pose("freed.off", turn(6), pinned=True)]
    report = show(*aligned_chairs(poses, settings={"mirror": True}))
    report.tile("chair19.off").click()
    report.click("Fit 0.80")
    report.click("Next shape")
    report.click("Quarter right")
    report.press("ArrowRight", "q", "t", "m", "ArrowRight", "r", "w", "u", "Escape")  # 17 turned, 16 right, 15 reset
    report.press("ArrowRight", "3")
    report.tile("freed.off").hover()
    report.press("u")
    report.page.reload()

    path, pins, frame = report.download_pins()
    turns = {19: turn(180), 18: turn(90), 17: MIRROR @ turn(90, "x") @ turn(-90), 16: turn(0), 14: turn(90)}
    expected = {f"chair{k}.off": matrix @ poses[k].rotation for k, matrix in turns.items()} | {"held.off": turn(5)}
    assert pins.keys() == expected.keys()
    for name, rotation in expected.items():
        assert pins[name] == pytest.approx(rotation, abs=1e-8)
    assert list(frame) == [each.path for each in poses[:12]]  # the surest, and none that needed a pin
    for each in poses[:12]:
        assert frame[each.path] == pytest.approx(each.rotation, abs=1e-8)
    assert shlex.split(report.text("#command")) == ["shapealign", "align", "chairs", "--pins", path.name]
    assert report.text("#pin-count") == "4 corrected, 1 marked right, 1 pinned before, 1 unpinned"

    report.page.once("dialog", lambda dialog: dialog.accept())
    report.click("Discard")
    other_path, pins, _ = report.download_pins()
    assert pins.keys() == {"held.off", "freed.off"}
    assert other_path != path


def test_the_inspector_orbits_the_shape_and_its_ghost_together(show):
    report = show(*aligned_chairs(chair_poses(5)))
    report.tile("chair4.off").click()

    def outlines():
        solid, ghost = (report.canvas(report.page.locator(name))[..., 3] > 127 for name in ("#solid", "#ghost"))
        rows = ((np.arange(len(ghost)) + 0.5) * len(solid) / len(ghost)).astype(int)
        return solid[np.ix_(rows, rows)], ghost

    at_first, ghost = outlines()
    assert overlap(at_first, ghost) > 0.9
    report.page.mouse.move(400, 400)
    report.page.mouse.down()
    report.page.mouse.move(560, 430)
    report.page.mouse.up()
    report.page.evaluate("new Promise(requestAnimationFrame)")
    orbited, ghost = outlines()
    assert overlap(orbited, at_first) < 0.7
    assert overlap(orbited, ghost) > 0.9
    report.press("w")
    assert overlap(*outlines()) < 0.7


def test_names_are_text_whatever_they_hold(show):
    markup = "</script><img src=x onerror=alert(1)><!-- insert script -->&amp;"
    undecodable = os.fsdecode(b"\xff.off") if os.name == "posix" else "é.off"
    poses = [pose(markup, turn(0), 0.1, group=markup), pose(undecodable, turn(0), 0.2), pose("__proto__", turn(0))]
    more = {"skipped": (Skipped(markup, markup),), "settings": {"input": "<b>in", markup: markup}}
    report = show(
        *aligned_chairs(poses, notes=(Note(markup, markup),), **more), command=["shapealign", "align", markup]
    )
    assert report.labels()[0] == markup
    report.tile(markup).click()
    assert report.text("#inspected-name") == markup
    report.press("r", "r", "r")
    assert report.download_pins()[1].keys() == {each.path for each in poses}
    assert report.text("#skipped-list") == report.text("#notes-list") == markup * 2
    assert report.text("#title") == "<b>in"
    assert shlex.split(report.text("#command"))[2] == markup
    assert report.page.locator("img, b").count() == 0


def test_labels_leave_out_what_all_paths_share(show):
    paths = ["03001627/ab/models/model.obj", "03001627/cd/old/models/model.obj"]
    report = show(*aligned_chairs([pose(path, turn(0), 0.1) for path in paths]))
    assert report.labels() == ["ab", "cd/old"]
    report.press("r")
    assert report.download_pins()[1].keys() == {paths[0]}
    assert report.text("#totals").replace("\xa0", " ") == "2 shapes aligned, 1 worth a look, none turned"


def test_flags_and_folders_show(show):
    poses = [
        pose("a/odd", turn(0), 0.8, outlier=True, group="a"),
        pose("a/held", turn(0), 0.1, pinned=True, group="a"),
        pose("b/left", MIRROR, 0.6, group="b"),
        pose("b/table", turn(0), 0.7, alternatives=(Alternative(turn(180), 1.0, True),), group="b"),
    ]
    report = show(*aligned_chairs(poses))
    assert report.names() == ["a/odd", "b/left", "b/table", "a/held"]
    assert [report.badges(each.path) for each in poses] == [["outlier"], ["pinned"], ["mirrored"], ["symmetric"]]
    assert report.text("#decisions") == "Decided for [a]."
    report.page.select_option("#group", "b")
    assert report.names() == ["b/left", "b/table"]
    assert report.text("#decisions") == "Decided for [b]."
    assert report.download_pins()[2].keys() == {each.path for each in poses}


def test_a_large_collection_has_tiles_only_near_the_screen(show):
    result, previews = aligned_chairs(chair_poses(1))
    poses = tuple(pose(f"{k}.off", turn(0), k / 2000, alternatives=()) for k in range(2000))
    report = show(type(result)(poses, groups=result.groups), previews * 2000)
    assert len(report.names()) < 100
    report.page.locator("#scroller").evaluate("node => { node.scrollTop = node.scrollHeight; }")
    report.page.locator("#grid").get_by_title("1999.off").wait_for()
    assert len(report.names()) < 100
    assert report.outline("1999.off").any()


def test_without_storage_the_page_works_and_says_so(show, report):
    report.page.add_init_script("Storage.prototype.setItem = () => { throw new Error('full'); };")
    show(*aligned_chairs(chair_poses(2))).press("w")
    assert report.page.locator("#storage-warning").is_visible()
    assert report.download_pins()[1].keys() == {"chair1.off"}


def test_keys_act_on_the_shape_that_the_wheel_brought_under_the_pointer(show):
    report = show(*aligned_chairs(chair_poses(70)))
    report.tile("chair60.off").hover()
    report.page.mouse.wheel(0, 4 * report.tile("chair60.off").bounding_box()["height"])
    report.page.locator(".tile:hover").get_by_title("chair32.off").wait_for()  # four rows of seven further
    report.press("w")
    assert report.download_pins()[1].keys() == {"chair32.off"}


def test_arrows_keep_their_shape_while_they_scroll_others_under_the_pointer(show):
    report = show(*aligned_chairs(chair_poses(70)))
    report.tile("chair60.off").hover()
    report.page.mouse.wheel(0, -10)
    report.press(*["ArrowDown"] * 6)
    report.page.locator(".tile:hover").filter(has_not=report.page.get_by_title("chair60.off")).wait_for()
    report.press("w")
    assert report.download_pins()[1].keys() == {"chair18.off"}


def test_enter_opens_the_outlined_shape_of_a_fresh_page_and_still_presses_buttons(show):
    report = show(*aligned_chairs(chair_poses(3)))
    report.press("Enter")
    assert report.text("#inspected-name") == "chair2.off"
    report.page.locator("#next").press("Enter")
    assert report.text("#inspected-name") == "chair1.off"


def test_correcting_the_reference_says_that_the_others_will_turn(show, tmp_path):
    settings = {"input": str(tmp_path), "reference": str(tmp_path / "chair1.off")}
    report = show(*aligned_chairs(chair_poses(2), settings=settings))
    assert [report.badges(f"chair{k}.off") for k in range(2)] == [[], ["reference"]]
    report.press("w")
    assert report.badges("chair1.off") == ["turns the rest", "reference"]


def test_selected_shapes_turn_and_are_confirmed_together_and_undone(show):
    poses = chair_poses(8)
    report = show(*aligned_chairs(poses))
    report.tile("chair7.off").click(modifiers=["Control"])
    report.tile("chair5.off").click(modifiers=["Shift"])
    assert report.text("#selected-count") == "3 selected"
    report.press("w", "Escape")
    report.click("Select these")
    report.press("r")
    assert report.text("#pin-count") == "3 corrected, 5 marked right"
    report.press("z")
    pins = report.download_pins()[1]
    assert pins.keys() == {"chair5.off", "chair6.off", "chair7.off"}
    assert pins["chair6.off"] == pytest.approx(turn(180) @ poses[6].rotation, abs=1e-8)
    assert report.text("#shell") == ("PowerShell" if os.name == "nt" else "bash or zsh")


def test_the_frame_of_one_group_turns_with_its_pins_and_survives_a_reload(show):
    poses = [pose(f"{name}/{k}", turn(10 * k + 5), group=name) for name in "ab" for k in range(3)]
    report = show(*aligned_chairs(poses))
    report.page.select_option("#group", "b")
    report.tile("b/0").hover()
    report.press("e", "Shift+F")
    report.page.reload()
    _, pins, frame = report.download_pins()
    assert pins["b/0"] == pytest.approx(turn(180, "y") @ turn(90) @ turn(5), abs=1e-8)
    assert frame["b/1"] == pytest.approx(turn(180, "y") @ turn(15), abs=1e-8)
    assert frame["a/1"] == pytest.approx(turn(15), abs=1e-8)


def test_a_curator_sees_only_the_shapes_that_were_turned(show):
    report = show(*aligned_chairs([pose(str(k), turn(90 * (k == 2))) for k in range(4)]))
    report.click("Turned 1")
    assert report.names() == ["2"]


def test_like_shapes_can_stand_side_by_side_however_they_are_turned(show):
    result, previews = aligned_chairs([pose(str(k), turn(0)) for k in range(9)])
    for k in range(0, 9, 3):
        pole = boxes(((0, 0, 0), (0.1, 0.1, 2 + k / 20)), ((-0.3, -0.3, 0), (0.4, 0.4, 0.1)))
        previews[k] = preview_of(pole, 9).turned(turn(90 * k, "x"))
    report = show(result, previews)
    report.page.select_option("#order", "Like beside like")
    poles = [int(name) % 3 == 0 for name in report.names()]
    assert np.count_nonzero(np.diff(poles)) == 1


def test_both_ends_of_a_long_name_show(show):
    paths = [f"{k}b7f3a9c1d2e4f60718293a4b5c6d7e8/models/model_normalized_{k}.obj" for k in range(2)]
    report = show(*aligned_chairs([pose(path, turn(0)) for path in paths]))
    shown = (
        report.tile(paths[0])
        .locator(".path")
        .evaluate(
            """path => [...path.children].map((half, k) => {
            const text = half.firstChild.getBoundingClientRect(), box = half.getBoundingClientRect();
            const gap = k ? text.right - box.right : text.left - box.left;
            return [box.width > 30, text.width > box.width, Math.abs(gap) < 1];
        })"""
        )
    )
    assert shown == [[True] * 3] * 2


def test_a_tilted_shape_is_corrected_by_degrees_or_set_flat_at_once(show):
    tilts = {"by degrees": turn(6, "x") @ turn(2, "y"), "at once": turn(6, "x") @ turn(-9, "y")}
    poses = [pose(name, tilt, 0.1) for name, tilt in tilts.items()]
    result, _ = aligned_chairs(poses)
    result.groups[""] = Group("upright", "z", "", "blender")  # so that it is seen from its front
    report = show(result, [preview_of(chair(), 2)] * 2)
    report.press(*"iiiiiiikjjjl", "ArrowRight", "s")
    pins = report.download_pins()[1]
    assert pins["by degrees"] == pytest.approx(np.eye(3), abs=1e-8)
    assert pins["at once"][2] == pytest.approx([0, 0, 1], abs=1e-4)
    assert degrees_between(pins["at once"], np.eye(3)) < 1


def test_long_names_keep_what_tells_them_apart(show):
    sizes = "small", "medium", "medium_tall"
    names = [f"kitchen_cabinet_{size}_{wood}_decorated.glb" for size in sizes for wood in ("oak", "ash")]
    report = show(*aligned_chairs([pose(name, turn(0)) for name in names]))
    assert len(set(report.labels())) == len(names)
    is_cut = "spans => spans.some(span => span.scrollWidth > span.clientWidth)"
    assert not report.page.locator(".tile .path span").evaluate_all(is_cut)


def test_the_floor_shows_the_front_and_a_convention_can_be_chosen(show):
    command = ["shapealign", "align", "chairs", "--reference=a.off"]
    report = show(*aligned_chairs(chair_poses(2)), command=command)
    report.page.select_option("#convention", "gltf")
    report.page.reload()
    path, _, _ = report.download_pins()
    assert shlex.split(report.text("#command"))[3:] == ["--to", "gltf", "--pins", path.name]
    assert {entry["up"] for entry in json.loads(path.read_bytes())["frame"]} == {"z"}
    report.tile("chair0.off").click()
    report.click("Top")
    opaque = report.canvas(report.page.locator("#floor"))[..., 3] == 255
    rows, columns = np.array(np.nonzero(opaque)) / len(opaque)
    assert (rows.min() > 0.6, columns.mean()) == (True, pytest.approx(0.5, abs=0.1))  # the arrow, seen from above
