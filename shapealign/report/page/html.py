"""The report page: one HTML file that holds its script, style and data."""

import base64
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

from shapealign.geometry.preview import Preview
from shapealign.report.page.data import page_data
from shapealign.results.result import Result

_STYLES = ("theme.css", "sidebar.css", "grid.css", "inspector.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def report_html(
    result: Result,
    previews: Sequence[Preview],
    command: Sequence[str],
    served: bool = False,
    hidden: Mapping[str, Any] | None = None,
) -> str:
    """Return the page of a result.

    `previews` is parallel to `result.shapes`, and `command` has the words that rerun the alignment, without --pins.
    """
    script = _bundle("main.js", set())
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # With "<" escaped, no file name can end the element that holds the data.
    known = page_data(result, previews, command) | {"served": served, "hidden": hidden}
    data = json.dumps(known, separators=(",", ":")).replace("<", "\\u003c")
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'"
    policy += "; connect-src 'self'" if served else ""
    parts = {
        "policy": f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        "style": f"<style>{''.join(map(_source, _STYLES))}</style>",
        "data": f'<script id="report-data" type="application/json">{data}</script>',
        "script": f'<script type="module">{script}</script>',
    }
    return re.sub(r"<!-- insert (\w+) -->", lambda slot: parts[slot[1]], _source("page.html"))


def _source(name: str) -> str:
    return (files("shapealign.report.page") / "web" / name).read_text(encoding="utf-8")


def _bundle(name: str, included: set[str]) -> str:
    """Join a module and those it imports into one scope, since a page opened from disk cannot import."""
    if name in included:
        return ""
    included.add(name)
    source = _source(name)
    imported = "".join(_bundle(module, included) for module in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)
