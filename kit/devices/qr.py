"""QR codes, drawn and read. The libraries load on first use, since most commands need none."""

from __future__ import annotations

import io
import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from kit.words import Refusal

if TYPE_CHECKING:
    from PIL.Image import Image
    from zxingcpp import Barcode

# An office printer and a cheap scanner both manage squares of this size, if the whole is not tiny.
_MODULE_MM, _SMALLEST_MM = 0.5, 30
# So many that a phone which scales the picture to its screen does not blur the edges.
_MODULE_PIXELS, _SMALLEST_PIXELS = 8, 720
_MM_PER_INCH = 25.4

# A4 scanned at 600 dpi has 35 million. More would exhaust a small computer's memory.
_MAX_PIXELS = 40_000_000
# A larger picture is shrunk before it is searched. A phone usually takes 12 million.
_SEARCHED_PIXELS = 20_000_000
# Shrinking rids a photographed screen of its moire, and enlarging helps with a thumbnail.
_OTHER_SCALES = (0.5, 0.25, 2)
_SMALLEST_SIDE = 21  # the modules across the smallest code
# Pillow knows many more, and runs another program for some.
_FORMATS = ("PNG", "GIF", "BMP", "WEBP", "TIFF", "AVIF")
_JPEG_START = b"\xff\xd8\xff"
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
# What zbar is apt to take UTF-8 for.
_MISTAKEN_ENCODINGS = ("shift_jis", "big5", "latin-1")


class _Code(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int
    text: str

    def covers(self, other: _Code) -> bool:
        x, y = (other.left + other.right) / 2, (other.top + other.bottom) / 2
        return self.left <= x <= self.right and self.top <= y <= self.bottom


def png(text: str, *, is_random: bool = False) -> bytes:
    from PIL import Image

    rows = modules(text, is_random=is_random)
    side = len(rows)
    pixels = side * max(_MODULE_PIXELS, math.ceil(_SMALLEST_PIXELS / side))
    picture = Image.new("1", (side, side))
    picture.putdata([0 if is_dark else 255 for row in rows for is_dark in row])
    dpi = pixels / _printed_mm(side) * _MM_PER_INCH
    file = io.BytesIO()
    picture.resize((pixels, pixels), Image.Resampling.NEAREST).save(file, "PNG", dpi=(dpi, dpi))
    return file.getvalue()


def svg(text: str) -> str:
    """A file, or an element for a page. Its size is the least at which it should be printed."""
    rows = modules(text)
    side, path = len(rows), []
    for y, row in enumerate(rows):
        x = 0
        for is_dark, run in itertools.groupby(row):
            length = len(list(run))
            if is_dark:
                path.append(f"M{x} {y}h{length}v1h-{length}z")
            x += length
    size = f"{_printed_mm(side):g}mm"
    # It brings its own white, for a phone in dark mode.
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size}" height="{size}" '
        f'viewBox="0 0 {side} {side}" shape-rendering="crispEdges" '
        'style="color-scheme:only light;forced-color-adjust:none">'
        f'<rect width="{side}" height="{side}" fill="#fff"/>'
        f'<path d="{"".join(path)}" fill="#000"/></svg>'
    )


def read(data: bytes) -> list[str]:
    """The text of each different code in a picture file, from the top down."""
    for picture in _sizes(_opened(data)):
        # Both look, because on a sheet of many codes zbar finds some and passes over the rest.
        if texts := _texts(_by_zbar(picture), _by_zxing(picture)):
            return texts
    return []


def read_frame(grey: bytes, width: int, height: int) -> list[str]:
    """A quicker look, for video, at one byte a pixel."""
    from PIL import Image

    picture = Image.frombytes("L", (width, height), grey)
    codes = _by_zbar(picture)
    is_settled = codes and all(code.text.isascii() for code in codes)
    return _texts(codes, [] if is_settled else _by_zxing(picture))


def modules(text: str, *, is_tight: bool = False, is_random: bool = False) -> list[list[bool]]:
    """With the quiet margin of four that the standard asks for; or, for a terminal, of three.

    Choosing among the eight masks is most of the work, and gains nothing for a random text.
    """
    import qrcode
    from qrcode.exceptions import DataOverflowError

    # Level M survives a crease or a crack, and is only a tenth wider than L.
    level = qrcode.ERROR_CORRECT_L if is_tight else qrcode.ERROR_CORRECT_M
    code = qrcode.QRCode(
        error_correction=level, border=3 if is_tight else 4, mask_pattern=0 if is_random else None
    )
    code.add_data(text, optimize=0)
    try:
        return code.get_matrix()
    except (DataOverflowError, ValueError) as error:
        raise Refusal("device.code_too_long", length=len(text)) from error


def _printed_mm(side: int) -> float:
    return max(_SMALLEST_MM, side * _MODULE_MM)


def _opened(data: bytes) -> Image:
    """Upright and grey."""
    from PIL import Image, ImageOps, UnidentifiedImageError

    too_large = Refusal("device.picture_too_large", million=_MAX_PIXELS // 1_000_000)
    try:
        with warnings.catch_warnings(action="ignore"):  # they would be printed over the desk
            picture = _header(data)
            if picture.width * picture.height > _MAX_PIXELS:
                raise too_large
            picture.load()
            with suppress(Exception):  # bad EXIF spoils no pixel
                ImageOps.exif_transpose(picture, in_place=True)
            return _grey(picture)
    except Refusal:
        raise
    except Image.DecompressionBombError as error:
        raise too_large from error
    except UnidentifiedImageError as error:
        if data[4:8] == b"ftyp" and data[8:12] in _HEIC_BRANDS:
            raise Refusal("device.picture_heic") from error
        raise Refusal("device.picture_unknown") from error
    except Exception as error:  # Pillow's decoders raise errors of a dozen kinds
        raise Refusal("device.picture_broken") from error


def _header(data: bytes) -> Image:
    from PIL import Image, JpegImagePlugin

    if not data.startswith(_JPEG_START):
        Image.init()
        return Image.open(io.BytesIO(data), formats=[f for f in _FORMATS if f in Image.OPEN])
    # Image.open would refuse the largest phone photos, though a JPEG can shrink as it is decoded.
    picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    if not picture.info.get("progressive"):  # that kind is held whole in memory regardless
        by = 2 ** math.ceil(math.log2(_excess(picture)))
        picture.draft("L", (max(1, picture.width // by), max(1, picture.height // by)))
    return picture


def _excess(picture: Image) -> int:
    return math.ceil(math.sqrt(picture.width * picture.height / _SEARCHED_PIXELS))


def _grey(picture: Image) -> Image:
    from PIL import Image

    if picture.mode.startswith("I;16"):  # converting would clip it, not scale it
        return picture.convert("I").point(lambda level: level / 256).convert("L")
    if not picture.has_transparency_data:
        return picture.convert("L")
    grey, alpha = picture.convert("LA").split()
    has_dark_ink = any(grey.histogram(alpha)[:128])
    paper = Image.new("L", picture.size, 255 if has_dark_ink else 0)
    paper.paste(grey, mask=alpha)
    return paper


def _sizes(picture: Image) -> Iterator[Image]:
    from PIL.Image import Resampling

    picture = picture.reduce(_excess(picture))
    for scale in (1, *_OTHER_SCALES):
        width, height = (round(side * scale) for side in picture.size)
        if min(width, height) >= _SMALLEST_SIDE and (
            scale <= 1 or width * height <= _SEARCHED_PIXELS
        ):
            yield picture.resize((width, height), Resampling.BICUBIC)


@cache
def _pyzbar() -> ModuleType | None:
    try:
        from pyzbar import pyzbar
    except (ImportError, OSError):  # libzbar is a system package
        return None
    module: ModuleType = pyzbar
    return module


def _by_zbar(picture: Image) -> list[_Code]:
    if not (pyzbar := _pyzbar()):
        return []
    codes = []
    for found in pyzbar.decode(picture, [pyzbar.ZBarSymbol.QRCODE]):
        left, top, width, height = found.rect
        text = found.data.decode(errors="replace")
        codes.append(_Code(top, left, top + height, left + width, text))
    return codes


def _by_zxing(picture: Image) -> list[_Code]:
    import zxingcpp

    codes = []
    only_qr = zxingcpp.BarcodeFormats(zxingcpp.BarcodeFormat.QRCode)
    for found in zxingcpp.read_barcodes(picture, only_qr, text_mode=zxingcpp.TextMode.Plain):
        at = found.position
        corners = (at.top_left, at.top_right, at.bottom_left, at.bottom_right)
        xs, ys = [corner.x for corner in corners], [corner.y for corner in corners]
        codes.append(_Code(min(ys), min(xs), max(ys), max(xs), _declared_or_guessed(found)))
    return codes


def _declared_or_guessed(found: Barcode) -> str:
    if "\ufffd" in found.text:  # its Shift_JIS lacks the kanji that Windows added, such as 髙
        with suppress(UnicodeError):
            return found.bytes.decode("cp932")
    return found.text


def _texts(by_zbar: list[_Code], by_zxing: list[_Code]) -> list[str]:
    """zbar guesses wrongly at the encoding of Japanese, so there zxing has the last word."""
    codes = by_zxing + [
        code._replace(text=_ungarbled(code.text))
        for code in by_zbar
        if code.text.isascii() or not any(map(code.covers, by_zxing))
    ]
    return list(dict.fromkeys(code.text for code in sorted(codes) if code.text))


def _ungarbled(text: str) -> str:
    for encoding in _MISTAKEN_ENCODINGS:
        with suppress(UnicodeError):
            return text.encode(encoding).decode()
    return text
