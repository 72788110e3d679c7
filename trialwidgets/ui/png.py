"""Encoding pictures: quickly for a live frame, and compactly for a saved notebook."""

import struct
from collections.abc import Sequence
from functools import cache
from io import BytesIO

import matplotlib
import numpy as np
from isal import isal_zlib as zlib
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from trialwidgets.ui import theme

_STRIP = 24  # Rows encoded at a time, so that they stay in the processor's cache.


@cache
def typeface(pixels: float) -> ImageFont.FreeTypeFont:
    """Matplotlib's usual font, for Pillow to write with."""
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", pixels)


def quick_png(pixels: NDArray[np.uint8]) -> bytes:
    """RGBA pixels as a PNG.

    Pillow tries every row filter, which takes nearly three times as long as this and would be
    most of a frame. Plots are flat colour and compress well with no filter. ISA-L
    then compresses them several times as fast as the standard library does.
    """
    height, width, _ = pixels.shape
    stream, data = zlib.compressobj(1), []
    rows = np.zeros((_STRIP, 1 + 4 * width), dtype=np.uint8)  # Each row starts with filter 0.
    for top in range(0, height, _STRIP):
        strip = pixels[top : top + _STRIP]
        rows[: len(strip), 1:] = strip.reshape(len(strip), -1)
        data.append(stream.compress(rows[: len(strip)].data))
    chunks = [
        (b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)),
        (b"IDAT", b"".join([*data, stream.flush()])),
        (b"IEND", b""),
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks
    )


def compact_png(
    image: bytes | NDArray[np.uint8], caption: Sequence[str] = (), *, faint: bool = False
) -> bytes:
    """An image file or RGBA pixels as a PNG of 256 colours, with `caption` written beneath."""
    given = Image.open(BytesIO(image)) if isinstance(image, bytes) else Image.fromarray(image)
    picture = given.convert("RGB")
    if faint:
        picture = Image.blend(picture, Image.new("RGB", picture.size, "white"), 0.75)
    out, notes = BytesIO(), PngImagePlugin.PngInfo()
    notes.add_text("height", str(picture.height))
    picture = _with_caption(picture, caption) if caption else picture
    compact = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # This quick method rounds white down, which would leave a faint box on the page.
    compact.putpalette([255 if level == 254 else level for level in compact.getpalette() or ()])
    compact.save(out, "png", pnginfo=notes)
    return out.getvalue()


def without_caption(png: bytes) -> bytes:
    """The picture alone, from what `compact_png` gave."""
    picture, out = Image.open(BytesIO(png)), BytesIO()
    height = int(picture.info.get("height", picture.height))
    picture.crop((0, 0, picture.width, height)).save(out, "png")
    return out.getvalue()


def _with_caption(picture: Image.Image, caption: Sequence[str]) -> Image.Image:
    size, margin = 20, 16
    font, lines = typeface(size), []
    for paragraph in caption:
        lines.append("")
        for word in paragraph.split():
            if font.getlength(f"{lines[-1]} {word}") > picture.width - 2 * margin:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
    leading = size + 8
    height = picture.height + leading * len(lines) + margin
    page = Image.new("RGB", (picture.width, height), "white")
    page.paste(picture)
    for row, line in enumerate(lines):
        place = (margin, picture.height + 6 + row * leading)
        ImageDraw.Draw(page).text(place, line, font=font, fill=theme.INK)
    return page
