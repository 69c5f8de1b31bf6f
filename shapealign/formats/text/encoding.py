"""Bring any text file to bytes in which digits and separators are ASCII, and back."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from unicodedata import normalize

from shapealign.formats.source import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, None),
)
CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "cp1250", "cp850", "cp866")
_MOST_STRAYS_A_LETTER = 4
# By each byte's surrogate escape. Latin-1 fills the five codes that Windows-1252 leaves undefined.
_WINDOWS_1252 = {0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0x100)}


@dataclass(frozen=True, eq=False)
class Text:
    """UTF-8 and legacy code pages are left as they are, so a copy keeps them without knowing which they were."""

    content: bytes
    mark: bytes = b""
    wide_encoding: str | None = None  # UTF-16 or UTF-32, whose content is held as UTF-8

    def encoded(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield edited content in the encoding of the original."""
        yield self.mark
        if self.wide_encoding is None:
            yield from chunks
        else:
            yield from (piece.encode(self.wide_encoding) for piece in codecs.iterdecode(chunks, "utf-8"))


def as_text(data: bytes) -> Text:
    """Take off any byte-order mark, and bring UTF-16 and UTF-32 to UTF-8."""
    mark, encoding = next(((m, e) for m, e in _MARKS if data.startswith(m)), (b"", _unmarked_utf16(data)))
    content = data[len(mark) :]
    if encoding is not None:
        try:
            content = content.decode(encoding).encode("utf-8")
        except UnicodeError:
            raise Unreadable(f"the file is cut short or damaged: it is not valid {encoding[:6].upper()}") from None
    if not content or content.isspace():
        raise Unreadable("the file is empty")
    return Text(content, mark, encoding)


def _unmarked_utf16(data: bytes) -> str | None:
    """Name the UTF-16 encoding of text that has no byte order mark, if every other byte is zero."""
    head = data[:1024]
    if b"\0" not in head[:16]:  # a plain header, perhaps above binary numbers that are half zeros
        return None
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(content: bytes) -> str:
    """Decode a name or a header as UTF-8, reading any byte that is not valid there as Windows-1252."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text, valid = content.decode("utf-8", "surrogateescape"), content.decode("utf-8", "ignore")
    strays, letters = len(text) - len(valid), len(valid) - len(valid.encode("ascii", "ignore"))
    if strays > _MOST_STRAYS_A_LETTER * letters:  # a code page, in which a few bytes form UTF-8 by chance
        text = content.decode("ascii", "surrogateescape")
    return text.translate(_WINDOWS_1252)


def spellings_of(name: bytes) -> list[str]:
    """Return all that a file's name may stand for, the likeliest first. The one that exists is right."""
    if name.isascii():
        return [name.decode()]
    raw = [os.fsdecode(name)] if os.name == "posix" else []
    texts = [decoded(name), *raw, *(name.decode(page, "replace") for page in CODE_PAGES)]
    return list(
        dict.fromkeys(each for text in texts for each in (text, normalize("NFC", text), normalize("NFD", text)))
    )


def code_page_of(content: bytes) -> str | None:
    """Guess a text's code page, or return None for UTF-8.

    No guess is sure, so whoever shows the text should name it.
    """
    try:
        content.decode("utf-8")
        return None
    except UnicodeDecodeError:
        words = list(dict.fromkeys(re.findall(rb"[^\s,;|\"]*[\x80-\xff][^\s,;|\"]*", content[:1_000_000])))
    for page in "cp1252", "cp850":  # in Western names, accents are letters that stand among plain ones
        text = b" ".join(words).decode(page, "replace")
        odd = [letter for letter in text if not letter.isascii()]
        if all(map(str.isalpha, odd)) and not re.search(r"[^\x00-\x7f]{3}|[a-z][\xc0-\xde\u0152\u0160\u017d]", text):
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words * (1 + 100 // len(words))), cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
