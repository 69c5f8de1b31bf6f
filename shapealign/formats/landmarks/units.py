"""The units of length that landmark files state."""

import re
import unicodedata

# Slicer writes UCUM codes, in which the inch is [in_i].
_MILLIMETRES = {"nm": 1e-6, "um": 1e-3, "mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0, "in": 25.4, "[in_i]": 25.4}
_SPELLINGS = {
    "nano": "n",
    "micro|\N{GREEK SMALL LETTER MU}": "u",
    "milli": "m",
    "centi": "c",
    "met(?:er|re)s?|(?<=u)ns?$": "m",  # the second is the end of "micron"
    "inch(?:es)?": "in",
}


def millimetres_in(unit: str) -> float:
    """Return the length of a unit in millimetres, or 1 for an unknown one, whose numbers then stay as written."""
    code = unicodedata.normalize("NFKC", unit).strip().lower()
    for spelling, letters in _SPELLINGS.items():
        code = re.sub(spelling, letters, code)
    return _MILLIMETRES.get(code, 1.0)
