"""Where the elements of an XML text lie, so that a copy can change a few bytes and keep the rest."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from shapealign.formats.source import Unreadable


@dataclass(eq=False)
class Tag:
    """An element, and where it lies in the text."""

    name: str  # with its prefix
    attributes: dict[str, str]
    start: int
    parent: "Tag | None" = None
    end: int = 0  # where its closing tag starts
    children: list["Tag"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)  # of the text directly within it

    @property
    def local_name(self) -> str:
        """Return its name without the prefix."""
        return self.name.rpartition(":")[2]

    @property
    def text(self) -> str:
        """Return the text directly within it."""
        return "".join(self.pieces)

    def find(self, *names: str) -> list["Tag"]:
        """Return its descendants along a path of names."""
        found = [child for child in self.children if child.local_name == names[0]]
        return [tag for child in found for tag in child.find(*names[1:])] if names[1:] else found

    def walk(self) -> Iterator["Tag"]:
        """Yield itself and all its descendants, in the order of the text."""
        waiting = [self]
        while waiting:
            yield (tag := waiting.pop())
            waiting += reversed(tag.children)


def outline(content: bytes, is_utf8: bool = False, rows: Mapping[str, Sequence[str]] | None = None) -> Tag:
    """Parse a text and return its root. Entities, which can name other files, are refused.

    Elements named in `rows`, such as vertices, are too many to keep. The listed attributes of each become words of
    its parent's text.
    """
    parser, open_tags = expat.ParserCreate("utf-8" if is_utf8 else None), [Tag("", {}, 0)]
    row, row_attributes = Tag("", {}, 0), rows or {}  # one tag stands for all rows

    def opened(name: str, attributes: dict[str, str]) -> None:
        parent = open_tags[-1]
        if wanted := row_attributes.get(name.rpartition(":")[2]):
            parent.pieces.append(" ".join([attributes.get(each) or "?" for each in wanted]) + " ")
            open_tags.append(row)
        else:
            open_tags.append(Tag(name, attributes, parser.CurrentByteIndex, parent))
            parent.children.append(open_tags[-1])

    def closed(name: str) -> None:
        open_tags.pop().end = parser.CurrentByteIndex

    def refused(*declaration: object) -> None:
        raise Unreadable("it declares XML entities, which are not read")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = opened, closed, refused
    parser.buffer_text, parser.CharacterDataHandler = True, lambda text: open_tags[-1].pieces.append(text)
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise Unreadable(f"the file is cut short or is not valid XML ({error})") from None
    return open_tags[0].children[0]


def numbers_in(text: str, dtype: type = float) -> np.ndarray:
    """Read a list of numbers. Some exporters write their locale's decimal commas, or NaN as Windows prints it."""
    if "," in text:
        text = re.sub(r"(?<=\d),(?=[\d#])", ".", text).replace(",", " ")
    if "#" in text:
        text = re.sub(r"\S*#(?:IND|INF|QNAN|SNAN)\S*", "nan", text)
    return np.array(text.split(), dtype)


def spliced(content: bytes, edits: list[tuple[int, int, bytes]]) -> list[bytes]:
    """Return the text in pieces, with the bytes from each start to its end replaced."""
    pieces, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [content[done:start], new]
        done = end
    return [*pieces, content[done:]]
