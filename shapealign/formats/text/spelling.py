"""Numbers as programs and spreadsheets spell them, one at a time."""

import math
import re

_PLAIN = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.ASCII)
_C_RUNTIME_NAN = re.compile(r"[-+]?(?:1\.#(?:qnan|snan|ind|inf)\d*|nan\(\w*\))")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}'\u2019\u00a0\u202f]\d{{3}})+(?:[{mark}]\d*)?", re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+[.,]\d+", re.ASCII)
SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
MISSING = frozenset(["", "na", "n/a", "null", "none", "-", "?", *SPREADSHEET_ERRORS])


def number(word: str, decimal_mark: str = ".") -> float | None:
    """Return the value of a word, or None if it is not a number."""
    word = word.strip().lower().replace("\u2212", "-")
    if _GROUPED[decimal_mark].fullmatch(word) or _SPACED.fullmatch(word):
        word = re.sub(rf"[^-+\d{decimal_mark}]", "", word)
    if decimal_mark == ",":
        if "." in word and "#" not in word:
            return None
        word = word.replace(",", ".")
    if _C_RUNTIME_NAN.fullmatch(word):
        return math.nan
    word = word.replace("d", "e")  # Fortran's exponent
    return float(word) if _PLAIN.fullmatch(word) else None
