"""One file with a partition table and two file systems, made with no loop device."""

import os
from collections.abc import Mapping
from pathlib import Path

from images.system import tools

MEBIBYTE, SECTOR = 2**20, 512
BOOT_START, ROOT_START = 4 * MEBIBYTE, 260 * MEBIBYTE
_BOOT_LABEL = "TASUKI-BOOT"  # which 90-sticks.rules leaves alone
# A Raspberry Pi 3 reads only an MBR, and only a partition that is marked as plain FAT.
_BOOT_TYPES = {"amd64": "ef", "arm64": "0c"}
# For ext4's own tables and journal, and the first minutes, until it has grown.
_SPARE_SHARE, _SPARE_BYTES = 0.08, 256 * MEBIBYTE


def write(
    out: Path, arch: str, root: Path, root_uuid: str, boot: Path, sectors: Mapping[int, bytes]
) -> None:
    used = sum(it.lstat().st_blocks for it in root.rglob("*")) * SECTOR
    root_bytes = int(used * (1 + _SPARE_SHARE) + _SPARE_BYTES) // MEBIBYTE * MEBIBYTE
    boot_bytes = ROOT_START - BOOT_START
    out.write_bytes(b"")
    os.truncate(out, ROOT_START + root_bytes)

    table = (
        f"{BOOT_START // SECTOR},{boot_bytes // SECTOR},{_BOOT_TYPES[arch]},*\n"
        f"{ROOT_START // SECTOR},,83\n"
    )
    tools.run("sfdisk", "--quiet", "--label=dos", out, given=table)
    with out.open("r+b") as file:
        for offset, data in sectors.items():
            file.seek(offset)
            file.write(data)

    fat = boot.with_suffix(".fat")
    hidden = str(BOOT_START // SECTOR)
    size = str(boot_bytes // 1024)
    tools.run("mkfs.vfat", "-C", "-F", "32", "-h", hidden, "-n", _BOOT_LABEL, fat, size)
    tools.run("mcopy", "-s", "-i", fat, *sorted(boot.iterdir()), "::")
    placed = (f"bs={MEBIBYTE}", f"seek={BOOT_START // MEBIBYTE}", "conv=notrunc,sparse")
    tools.run("dd", f"if={fat}", f"of={out}", *placed, "status=none")

    # Left to itself, mkfs.ext4 would use features that only the building machine knows.
    features = "none,has_journal,extent,huge_file,flex_bg,metadata_csum,64bit,dir_nlink,"
    features += "extra_isize,sparse_super,large_file,filetype,resize_inode,dir_index,ext_attr"
    tools.run(
        *("mkfs.ext4", "-q", "-F", "-O", features, "-m", "1", "-L", "tasuki", "-U", root_uuid),
        *("-E", f"offset={ROOT_START},nodiscard", "-d", root, out, f"{root_bytes // 1024}k"),
    )
