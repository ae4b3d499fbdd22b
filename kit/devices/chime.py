"""Two rising notes, through whichever player the machine has. Few terminals still ring a bell."""

import io
import math
import shutil
import struct
import subprocess
import wave
from contextlib import suppress

_RATE = 22_050
_NOTES = ((784, 0.18), (1047, 0.45))  # hertz and seconds
_PLAYERS = (("aplay", "-q"), ("paplay",), ("pw-play", "-"))
_PLAY_SECONDS = 5


def play() -> None:
    for name, *arguments in _PLAYERS:
        if player := shutil.which(name):
            with suppress(OSError, subprocess.SubprocessError):
                command = [player, *arguments]
                subprocess.run(
                    command, input=_sound(), capture_output=True, timeout=_PLAY_SECONDS, check=True
                )
                return


def _sound() -> bytes:
    # Each note swells and fades, so that it begins and ends without a click.
    samples = [
        round(
            28_000 * math.sin(math.pi * at / count) ** 0.5 * math.sin(math.tau * hertz * at / _RATE)
        )
        for hertz, count in ((hertz, int(seconds * _RATE)) for hertz, seconds in _NOTES)
        for at in range(count)
    ]
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, _RATE, len(samples), "NONE", ""))
        sound.writeframes(struct.pack(f"={len(samples)}h", *samples))
    return file.getvalue()
