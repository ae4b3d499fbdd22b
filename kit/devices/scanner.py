"""Codes from a scanner on a serial port. One that acts as a keyboard needs none of this."""

import re
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, suppress

from kit.devices import lines
from kit.words import Refusal

# A scanner sends a code in one burst, so a pause this long ends one that has no terminator.
_PAUSE_SECONDS = 0.3
# The fullest QR code holds 7,089 digits.
_LONGEST = 8192
# More than a plug's crackle, and about three short passes sent at the wrong speed.
_GARBAGE_LIMIT = 200

_TERMINATOR = re.compile(rb"[\r\n\t\x02\x03]")  # CR, LF, Tab, or STX and ETX around the code
# What a line reads as while a scanner powers up. None of these begins or ends any text.
_NOISE = bytes([*range(0x21), 0x7F, 0xFD, 0xFE, 0xFF])
# ISO/IEC 15424: `]`, the symbology and a modifier. The number of a character set may follow.
_AIM_PREFIX = re.compile(r"\A\][A-Za-z][0-9A-Za-z](\\[0-9]{6})?")
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\ue000-\uf8ff]")


def codes(device: str, baud: int, stop: threading.Event) -> Generator[str, None, None]:
    """Each scan, until `stop` is set. The port opens when the first is asked for."""
    garbage = 0
    with closing(opened(device, baud)) as port:
        try:
            for burst in _bursts(port, stop):
                if text := _text(burst):
                    garbage = 0
                    yield text
                elif (garbage := garbage + len(burst)) > _GARBAGE_LIMIT:
                    # The scanner has beeped, so silence here would pass for a check-in.
                    raise Refusal("device.scanner_garbled", device=device, baud=baud)
        except OSError as error:
            raise Refusal("device.scanner_lost", device=device) from error


def opened(device: str, baud: int) -> lines.Serial:
    return lines.open_serial(
        device, baud, missing="device.scanner_missing", unusable="device.scanner_unusable"
    )


def _bursts(port: lines.Serial, stop: threading.Event) -> Iterator[bytes]:
    unended = b""
    while not stop.is_set():
        data = port.read(_PAUSE_SECONDS)
        *ended, unended = _TERMINATOR.split(unended + data)
        if not data or len(unended) > _LONGEST:
            ended, unended = [*ended, unended], b""
        yield from filter(None, ended)


def _text(burst: bytes) -> str | None:
    if len(burst) <= _LONGEST:
        for encoding in ("utf-8", "cp932"):
            with suppress(UnicodeError):
                text = _AIM_PREFIX.sub("", burst.strip(_NOISE).decode(encoding))
                return None if _NOT_TEXT.search(text) else text
    return None
