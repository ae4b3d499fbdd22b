import shutil
import wave

from kit.devices import chime


def test_the_next_player_is_tried_when_one_has_no_sound_card(tmp_path, monkeypatch):
    scripts = {"aplay": "exit 1", "paplay": f"{shutil.which('cat')} > {tmp_path}/heard.wav"}
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    chime.play()
    with wave.open(str(tmp_path / "heard.wav")) as sound:
        samples = memoryview(sound.readframes(sound.getnframes())).cast("h")
        assert 0.5 < len(samples) / sound.getframerate() < 1
    assert (samples[0], max(samples) > 20_000) == (0, True)
