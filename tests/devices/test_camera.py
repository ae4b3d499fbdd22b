import io
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from kit.devices import camera, qr
from kit.words import Refusal
from tests import needs

PATIENCE = 30
FIRST, SECOND = "VZ102" + "A2" * 32, "VZ102" + "B3" * 32
SIDE = 240
HEADER = f"YUV4MPEG2 W{SIDE} H{SIDE} F10:1 Cmono\n".encode()


def frames(text, count):
    picture = Image.new("L", (SIDE, SIDE), 150)
    if text:
        picture.paste(Image.open(io.BytesIO(qr.png(text))).resize((190, 190)), (20, 30))
    return (b"FRAME\n" + picture.tobytes()) * count


@pytest.fixture(autouse=True)
def ffmpeg():
    return needs.program("ffmpeg", "ffmpeg")


@pytest.fixture
def film(tmp_path):
    def make(*scenes, name="film.y4m"):
        (tmp_path / name).write_bytes(HEADER + b"".join(frames(*scene) for scene in scenes))
        return str(tmp_path / name)

    return make


@pytest.fixture
def children(monkeypatch):
    started, start = [], camera._started
    monkeypatch.setattr(
        camera, "_started", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    return started


@pytest.fixture
def pipe(tmp_path):
    """A live source, as a camera is."""
    os.mkfifo(tmp_path / "live")
    return tmp_path / "live"


def read_all(source):
    return list(camera.codes(str(source), threading.Event()))


def test_a_held_code_is_given_once_and_again_only_after_it_was_away(film, ffmpeg, tmp_path):
    raw = film((FIRST, 25), (None, 5), (FIRST, 3), (SECOND, 5), (None, 20), (FIRST, 1))
    video = tmp_path / "受付 1.mp4"
    subprocess.run(
        [ffmpeg, "-v", "error", "-i", raw, "-r", "30", "-c:v", "mpeg4", video], check=True
    )
    assert read_all(video) == [FIRST, SECOND, FIRST]


def test_a_name_that_looks_like_an_option_or_a_protocol_is_only_a_file(film, tmp_path, monkeypatch):
    film((FIRST, 1), name="-concat:a.y4m")
    monkeypatch.chdir(tmp_path)
    assert read_all("-concat:a.y4m") == [FIRST]


@pytest.mark.parametrize("ending", ["stop", "close"])
def test_ffmpeg_is_ended_however_the_reading_ends(film, children, ending):
    stop = threading.Event()
    codes = camera.codes(film((FIRST, 1), (SECOND, 60)), stop)
    assert next(codes) == FIRST
    stop.set() if ending == "stop" else codes.close()
    assert list(codes) == []
    assert children[0].returncode is not None


def test_a_slow_reader_skips_to_the_newest_frame_and_is_told_when_the_camera_goes(pipe):
    codes = camera.codes(str(pipe), threading.Event())
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(next, codes)
        with pipe.open("wb") as lens:
            lens.write(HEADER + frames(FIRST, 60))
            assert first.result(PATIENCE) == FIRST
            lens.write(frames("MISSED", 30) + frames(SECOND, 60))
    assert next(codes) == SECOND
    with pytest.raises(Refusal, match="stopped sending"):
        next(codes)


def test_a_camera_that_hangs_is_refused_and_ffmpeg_is_ended(pipe, children, monkeypatch):
    monkeypatch.setattr(camera, "_STALL_SECONDS", 0.2)
    with pytest.raises(Refusal, match="gives no picture"):
        read_all(pipe)
    assert children[0].returncode is not None


def test_what_is_no_camera_or_video_is_refused(tmp_path):
    (tmp_path / "notes.mp4").write_text("not a video")
    with pytest.raises(Refusal, match="no camera"):
        read_all(tmp_path / "video0")
    with pytest.raises(Refusal, match=r"as a video \(Invalid data"):
        read_all(tmp_path / "notes.mp4")
    with pytest.raises(Refusal, match=r"no picture \(Inappropriate ioctl"):
        read_all(os.devnull)


def test_without_ffmpeg_the_refusal_says_to_install_it(film, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Refusal, match="Install the package ffmpeg"):
        read_all(film((FIRST, 1)))
