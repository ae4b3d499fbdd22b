import subprocess

from kit import node as api
from tests import needs
from tests.town import bundle_files, roll, titles


def run(name, package, *arguments):
    subprocess.run([needs.program(name, package), *arguments], check=True, capture_output=True)


def test_a_folder_comes_back_whole_from_a_fat_file_system(town, hq, shelter):
    api.send_notice(hq, "給水", "本文")
    stick, image, back = town.carry(hq), town.path(".img"), town.path()
    back.mkdir()
    run("mkfs.vfat", "dosfstools", "-C", image, "4096")
    run("mcopy", "mtools", "-s", "-i", image, stick / "tasuki-v1", "::")
    run("mcopy", "mtools", "-s", "-i", image, "::tasuki-v1", back)
    names = [[file.relative_to(each) for file in bundle_files(each)] for each in (stick, back)]
    assert names[0] == names[1]
    assert api.sync_folder(shelter, back).refused == ()
    assert titles(shelter) == ["給水"]


def test_rsync_carries_both_ways_without_ever_replacing_a_file(town, hq, shelter):
    api.send_notice(hq, "給水", "本文")
    api.check_in(shelter, "見本")
    at_hq, at_shelter = town.carry(hq), town.carry(shelter)
    for source, target in ((at_hq, at_shelter), (at_shelter, at_hq)):
        run("rsync", "rsync", "-r", "--ignore-existing", f"{source}/", target)
    api.sync_folder(hq, at_hq)
    api.sync_folder(shelter, at_shelter)
    assert (titles(shelter), len(roll(hq))) == (["給水"], 1)
