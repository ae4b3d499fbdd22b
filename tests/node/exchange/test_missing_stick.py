import errno
from pathlib import Path

import pytest

from kit.devices import mounts
from kit.node import files


@pytest.mark.parametrize(
    ("number", "usual"),
    [(errno.ENOENT, "missing"), (errno.EACCES, "forbidden"), (errno.EROFS, "read_only")],
)
def test_a_stick_that_is_not_in_is_not_blamed_on_a_name_or_a_right(monkeypatch, number, usual):
    def cause(path):
        return files.explain(OSError(number, "", path)).phrase.key

    monkeypatch.setattr(mounts, "removable", lambda: {mounts.Mount("1", Path("/media/usb2"))})
    assert cause("/media/usb/hq.backup") == "file.no_stick"
    assert cause("/media/usb2/hq.backup") == cause("/home/hq.backup") == f"file.{usual}"
