import errno
import os

import pytest

from dtn import folder, forwarding
from dtn.bundle import Primary
from dtn.folder import Folder

BUNDLE = forwarding.originate(Primary("dtn://b/", "dtn://a/", 0, 1, 1), b"hello")


def test_copies_that_differ_in_age_never_share_a_name(tmp_path):
    stick = Folder(tmp_path)
    for held in (1, 2, 2):
        stick.write(forwarding.forward(BUNDLE, held))
    assert [folder.claimed_key(path) for path in stick.listing().files] == [BUNDLE.key] * 2


def test_a_file_has_no_name_until_it_is_on_disk(tmp_path, monkeypatch):
    stick, seen, fsync = Folder(tmp_path), [], os.fsync

    def watch(descriptor):
        if os.fstat(descriptor).st_size and not os.path.isdir(descriptor):  # noqa: PTH112
            seen.append(list(stick.listing().files))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watch)
    stick.write(BUNDLE)
    assert seen == [[]]
    assert [folder.read(path) for path in stick.listing().files] == [BUNDLE]


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    stick = Folder(tmp_path)
    stick.write(BUNDLE)
    before = sorted(tmp_path.rglob("*"))

    def full(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        stick.write(forwarding.forward(BUNDLE, 1))
    assert sorted(tmp_path.rglob("*")) == before


def test_litter_links_and_pipes_are_passed_over(tmp_path):
    stick = Folder(tmp_path)
    stick.write(BUNDLE)
    [file] = stick.listing().files
    for name in (f"._{file.name}", ".abc.tmp", "Thumbs.db", f"{file.name}.part"):
        file.with_name(name).write_bytes(b"litter")
    file.with_name("link.bundle").symlink_to(file)
    os.mkfifo(file.with_name("pipe.bundle"))
    (tmp_path / "photo.jpg").write_bytes(b"")
    assert list(stick.listing().files) == [file]


def test_the_inner_folder_means_the_same_as_the_stick(tmp_path):
    Folder(tmp_path / "tasuki-v1").write(BUNDLE)
    assert len(list(Folder(tmp_path).listing().files)) == 1


def test_names_are_found_in_any_case(tmp_path):
    Folder(tmp_path).write(BUNDLE)
    for path in sorted(tmp_path.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.upper()))
    assert [folder.claimed_key(path) for path in Folder(tmp_path).listing().files] == [BUNDLE.key]
