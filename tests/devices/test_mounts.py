from pathlib import Path

from kit.devices import mounts

TABLE = rb"""22 1 179:2 / / rw,noatime shared:1 - ext4 /dev/mmcblk0p2 rw
23 22 0:21 / /proc rw shared:12 - proc proc rw
30 22 179:1 / /boot/firmware rw shared:5 - vfat /dev/mmcblk0p1 rw
41 22 8:1 / /media/pi/NO\040NAME rw,nosuid shared:80 master:3 - vfat /dev/sda1 rw
42 22 8:17 / /run/media/pi/\224\360\223\357 rw - exfat /dev/sdb1 rw
43 22 8:33 / /home/pi/stick rw - fuseblk /dev/sdc1 rw
44 22 8:49 / /mnt rw - ext4 /dev/sdd1 rw
45 22 0:50 / /mnt/office rw - cifs //server/share rw
46 22 8:65 / /mediaeval rw - ext4 /dev/sde1 rw
"""


def test_sticks_are_found_by_place_or_by_format_and_never_the_boot_card_or_a_server():
    shift_jis = b"/run/media/pi/\x94\xf0\x93\xef".decode(errors="surrogateescape")
    assert {mount.path for mount in mounts.parse(TABLE)} == set(
        map(Path, ["/media/pi/NO NAME", shift_jis, "/home/pi/stick", "/mnt"])
    )


def test_another_stick_in_the_same_place_is_another_mount():
    swapped = mounts.parse(TABLE + b"47 22 8:81 / /mnt rw - ext4 /dev/sdf1 rw\n")
    assert [mount.path for mount in swapped - mounts.parse(TABLE)] == [Path("/mnt")]
    assert len(swapped) == 4
