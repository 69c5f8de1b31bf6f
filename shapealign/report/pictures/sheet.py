"""A white sheet onto which drawn shapes and their captions are put."""

import io

from PIL import Image, ImageDraw, ImageFont

from shapealign.report.pictures.before_after import font_for

LINE = 26  # the height of a caption, in pixels
INK = (100, 112, 128)
_LONGEST_NAME = 28


class Sheet:
    """A picture of the given size, with room for a footnote below that."""

    def __init__(self, width: int, height: int) -> None:
        self._picture = Image.new("RGB", (width, height + 2 * LINE), "white")
        self.pen = ImageDraw.Draw(self._picture)

    def paste(self, tile: Image.Image, left: int, top: int) -> None:
        """Put a drawing with a transparent background onto the sheet."""
        self._picture.paste(tile, (left, top), tile)

    def write(self, text: str, middle: float, top: float) -> None:
        """Write one centred line."""
        self.pen.text((middle, top), text, INK, font_for(text, 16), anchor="ma")

    def png(self, footnote: str) -> bytes:
        """Add the footnote, and encode the sheet."""
        self.pen.text((16, self._picture.height - 1.3 * LINE), footnote, INK, ImageFont.load_default(16))
        encoded = io.BytesIO()
        self._picture.save(encoded, "PNG", compress_level=3)
        return encoded.getvalue()


def caption(path: str) -> str:
    """Return the end of a path, short enough for a caption. Letters that the font lacks are escaped."""
    text = "".join(letter if _can_draw(letter) else letter.encode("unicode_escape").decode() for letter in path)
    return text if len(text) <= _LONGEST_NAME else "..." + text[3 - _LONGEST_NAME :]


def _can_draw(letter: str) -> bool:
    """Say whether a letter is printable and the font has it."""
    if letter.isascii() or not letter.isprintable():
        return letter.isprintable()
    from matplotlib.font_manager import findfont, get_font

    return get_font(findfont("DejaVu Sans")).get_char_index(ord(letter)) > 0
