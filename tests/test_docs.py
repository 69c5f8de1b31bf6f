"""The manual's examples run, and its links lead somewhere. `console` blocks need data or machines of one's own."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import shapealign
from shapealign.cli.main import COMMANDS, main
from shapealign.formats.copying import write_shape
from shapealign.geometry.sampling import sample_shape
from tests.chairs import chair, run, scrambled, turn, write_folder

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("datasets/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run_lines(page, language, start="shapealign"):
    lines = [line for line in "".join(blocks(page, language)).splitlines() if line.startswith(start)]
    assert lines
    for line in lines:
        done = run(*shlex.split(line)[1:])
        assert done.exit_code == 0, done.output
        assert "Skipped" not in done.output, line


def test_the_curators_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_lines("docs/library.md", "sh")
    assert len(list((tmp_path / "restored").glob("*.obj"))) == 12
    assert (tmp_path / "one" / "aligned" / "chair_1.obj").is_file()


def test_the_asset_users_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.make_archive("pack", "zip", write_folder(tmp_path / "robots" / "arm", [chair(0), chair(1)]))
    write_shape(tmp_path / "chair.obj", chair(2))
    run_lines("docs/assets.md", "console", "shapealign align")
    assert sorted(path.name for path in (tmp_path / "game" / "aligned").iterdir()) == ["c00.ply", "c01.ply"]
    assert shapealign.load("robots_aligned").groups[""].to == "ros"


def test_the_morphologists_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("shapealign.matching.dense.VERTICES", 600)  # for speed
    monkeypatch.setattr("shapealign.jobs.landmarks.specimens.SURFACE_POINTS", 3000)
    monkeypatch.setattr("shapealign.jobs.landmarks.specimens.POINTS", 4000)
    monkeypatch.setattr("shapealign.jobs.landmarks.dense._MOST_IN_FIRST_ROUND", 1)
    shapes = scrambled([chair(0)] * 4, "full")[0]
    write_folder(tmp_path / "skulls", shapes)
    (tmp_path / "marks").mkdir()
    for number in 0, 1:
        np.savetxt(tmp_path / "marks" / f"c0{number}.txt", shapes[number].vertices[::9])
    run_lines("docs/specimens.md", "console")
    moved = [np.loadtxt(file) for file in sorted((tmp_path / "posed_landmarks").glob("c*.txt"))]
    assert len(moved) == 4
    assert (tmp_path / "marked" / "dense_model" / "mean.ply").is_file()
    assert np.abs(moved[3] - moved[0]).max() < 0.05


def test_the_researchers_examples_run(tmp_path, monkeypatch):
    h5py = pytest.importorskip("h5py")
    monkeypatch.chdir(tmp_path)
    cloud = sample_shape(chair(0), 1024, 0).points
    with h5py.File("shard.h5", "w") as shard:
        shard["data"], shard["label"] = [cloud @ turn(40 * k) for k in range(8)], np.arange(8)[:, None] % 2
    run_lines("docs/datasets.md", "console", "shapealign align shard")
    exec(blocks("docs/datasets.md", "python")[0], names := {})
    assert np.abs(names["clouds"][2] - names["clouds"][0]).max() < 0.1


@pytest.mark.parametrize("page", ["docs/api.md", "docs/results.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    assert "assert" in code
    exec(code, {})


def test_the_example_of_transforms_json_opens(tmp_path):
    (tmp_path / "transforms.json").write_text(blocks("docs/results.md", "json")[0])
    assert shapealign.load(tmp_path).shapes[0].confidence == 0.93


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in shapealign.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_scripts_and_flags_exist(page):
    text = page.read_text("utf-8")
    targets = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    targets += [ROOT / path for path in re.findall(r"\b((?:scripts|datasets|tests)/[\w/]+\.py)", text)]
    assert [target for target in targets if not target.exists()] == []
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", text):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / link if link else page).read_text("utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for name, rest in re.findall(rf"shapealign ({'|'.join(COMMANDS)})\b([^`#\n]*)", text):
        known = {flag for parameter in main.get_command(None, name).params for flag in parameter.opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= known | {"--help"}
