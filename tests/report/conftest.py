import shutil

import pytest

from shapealign.report.page.html import report_html
from tests.report.browsing import Report


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield launched.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def report(browser, tmp_path):
    """A browser tab. The test fails if the page logs an error or asks for anything but itself."""
    tab = Report(browser.new_page(), tmp_path)
    yield tab
    tab.page.evaluate("localStorage.clear()")
    tab.page.close()
    assert tab.errors == []
    assert set(tab.requests) <= tab.opened


@pytest.fixture
def show(report, tmp_path):
    """Write the page of a result and open it from disk."""

    def write_and_open(result, previews, command=("shapealign", "align", "chairs")):
        (tmp_path / "report.html").write_text(report_html(result, previews, command), encoding="utf-8")
        return report.open(tmp_path / "report.html")

    return write_and_open
