"""Number the items that a table of pairs names. A name is text: 007 is not 7, and Bob is not bob."""

import re
import unicodedata
from collections.abc import Sequence

from shapealign.formats.source import Unreadable

_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}
_MISSING_NUMBERS = {"nan", "na", "n/a", "null", "none", "inf", "-inf", "-"}
_WHOLE_NUMBER = re.compile(r"-?[0-9]+([.,]0)?")
_DIGITS = re.compile(r"[0-9]+")


class Naming:
    """Numbers the items in natural order: item2 comes before item10."""

    def __init__(self, cells: set[str]) -> None:
        words = {cell.lower() for cell in cells if not _WHOLE_NUMBER.fullmatch(cell)}
        self._numbered = words <= _MISSING_NUMBERS and any(map(_WHOLE_NUMBER.fullmatch, cells))
        # Two cells name one item if they have the same meaning. The item is shown in a spelling that the table has.
        meanings = {cell: unicodedata.normalize("NFC", cell) for cell in sorted(cells)}
        if self._numbered:  # one column may have been saved as floats
            meanings |= {cell: cell[:-2] for cell in cells if cell.endswith((".0", ",0")) and cell[:-2] in cells}
        spellings = {name: name if name in cells else cell for cell, name in meanings.items()}
        ordered = sorted(spellings, key=lambda name: _DIGITS.sub(lambda digits: digits[0].zfill(24), name))
        places = {name: place for place, name in enumerate(ordered)}
        self.names = [spellings[name] for name in ordered]
        self._places = {cell: places[name] for cell, name in meanings.items()}

    def place(self, cell: str) -> int:
        """Return the number of the item that a cell names, or refuse a cell that stands for a missing value."""
        if cell in _SPREADSHEET_ERRORS:
            raise Unreadable("is a spreadsheet's error, not a name")
        if self._numbered and cell.lower() in _MISSING_NUMBERS:
            raise Unreadable("stands for a missing value, where the other items are numbers")
        return self._places[cell]


def look_alikes(names: Sequence[str]) -> tuple[str, str] | None:
    """Find two names that differ only in letter case, spaces, a closing stop or the spelling of a number."""
    seen: dict[str, str] = {}
    for name in names:
        gist = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")
        if re.fullmatch(r"[-+]?[0-9]{1,15}(\.[0-9]+)?(e[-+]?[0-9]{1,2})?", gist):
            gist = repr(float(gist))
        if seen.setdefault(gist, name) != name:
            return seen[gist], name
    return None
