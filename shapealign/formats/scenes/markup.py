"""Where the elements of an XML text lie, so that a copy can change a few bytes and keep the rest."""

from dataclasses import dataclass, field
from xml.parsers import expat

from shapealign.formats.source import Unreadable


@dataclass(eq=False)
class Tag:
    name: str  # with its prefix
    attributes: dict[str, str]
    start: int
    end: int = 0  # where its closing tag starts
    children: list["Tag"] = field(default_factory=list)

    @property
    def local_name(self) -> str:
        return self.name.rpartition(":")[2]

    def find(self, *names: str) -> list["Tag"]:
        """Its descendants along a path of names."""
        found = [child for child in self.children if child.local_name == names[0]]
        return [tag for child in found for tag in child.find(*names[1:])] if names[1:] else found


def outline(content: bytes, depth: int, is_utf8: bool = False) -> Tag:
    """The root, with its descendants down to a depth. Entities, which can name other files, are refused."""
    parser, open_tags = expat.ParserCreate("utf-8" if is_utf8 else None), [Tag("", {}, 0)]

    def opened(name: str, attributes: dict[str, str]) -> None:
        open_tags.append(Tag(name, attributes, parser.CurrentByteIndex))
        if len(open_tags) <= depth + 2:
            open_tags[-2].children.append(open_tags[-1])

    def closed(name: str) -> None:
        open_tags.pop().end = parser.CurrentByteIndex

    def refused(*declaration: object) -> None:
        raise Unreadable("it declares XML entities, which are not read")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = opened, closed, refused
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise Unreadable(f"the file is cut short or is not valid XML ({error})") from None
    return open_tags[0].children[0]


def spliced(content: bytes, edits: list[tuple[int, int, bytes]]) -> list[bytes]:
    """With the bytes from each start to its end replaced."""
    pieces, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [content[done:start], new]
        done = end
    return [*pieces, content[done:]]
