"""The manual's examples run, and its links lead somewhere. `console` blocks need data or machines of one's own."""

import re
import shlex
from pathlib import Path

import pytest

import shapealign
from shapealign.cli.main import COMMANDS, main
from tests.chairs import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("datasets/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_guides_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("docs/guide.md", "sh")).splitlines():
        done = run(*shlex.split(line)[1:])
        assert done.exit_code == 0, line
        assert "Skipped" not in done.output, line
    assert len(list((tmp_path / "restored").glob("*.obj"))) == 12


def test_the_commands_for_scans_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("docs/scans.md", "sh")).splitlines():
        done = run(*line.split()[1:])
        assert done.exit_code == 0, done.output
    assert (tmp_path / "one" / "aligned" / "chair_1.obj").is_file()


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
    for name, rest in re.findall(rf"shapealign ({'|'.join(COMMANDS)})\b([^`#\n]*)", text):
        known = {flag for parameter in main.get_command(None, name).params for flag in parameter.opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= known | {"--help"}
