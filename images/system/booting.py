"""What the firmware finds on the boot partition, and in the first sectors."""

import shutil
from pathlib import Path

from images.system import tools

_KERNEL_OPTIONS = (
    "ro quiet net.ifnames=0 consoleblank=0",
    # Nobody is there to answer, so mend what can be mended, and otherwise start again.
    "fsck.repair=yes rootflags=errors=panic panic=10",
)
_GRUB_MODULES = ("biosdisk", "part_msdos", "fat", "normal", "linux", "search", "all_video")
_BOOT_CODE_BYTES, _SECTOR_BYTES = 440, 512
# The kernel's own device trees, which the firmware chooses among.
_PI_SETTINGS = """\
arm_64bit=1
upstream_kernel=1
enable_uart=1
disable_overscan=1
kernel=vmlinuz
initramfs initrd.img
"""


def kernel_options(root_uuid: str) -> str:
    return " ".join((f"root=UUID={root_uuid}", *_KERNEL_OPTIONS))


def lay_out(arch: str, root: Path, boot: Path, root_uuid: str) -> dict[int, bytes]:
    """Fills the folder `boot`. Returns what goes before the partitions, by its offset."""
    boot.mkdir()
    for name in ("vmlinuz", "initrd.img"):
        [found] = root.glob(f"boot/{name}-*")
        shutil.move(found, boot / name)
    if arch == "arm64":
        _for_a_pi(root, boot, root_uuid)
        return {}
    return _for_a_pc(root, boot, root_uuid)


def _for_a_pc(root: Path, boot: Path, root_uuid: str) -> dict[int, bytes]:
    """UEFI, through Debian's signed shim and GRUB, and BIOS. Both read one menu."""
    removable, debian = boot / "EFI/BOOT", boot / "EFI/debian"
    removable.mkdir(parents=True)
    debian.mkdir()
    shutil.copy(root / "usr/lib/shim/shimx64.efi.signed", removable / "BOOTX64.EFI")
    grub = root / "usr/lib/grub"
    shutil.copy(grub / "x86_64-efi-signed/grubx64.efi.signed", removable / "grubx64.efi")
    (debian / "grub.cfg").write_text(
        f"insmod all_video\nlinux /vmlinuz {kernel_options(root_uuid)}\ninitrd /initrd.img\nboot\n"
    )
    core = root / "tmp/core.img"
    options = ("--format=i386-pc", "--prefix=(,msdos1)/EFI/debian", "--output=/tmp/core.img")
    tools.run_inside(root, "grub-mkimage", *options, *_GRUB_MODULES)
    first = (grub / "i386-pc/boot.img").read_bytes()[:_BOOT_CODE_BYTES]
    sectors = {0: first, _SECTOR_BYTES: core.read_bytes()}
    core.unlink()
    return sectors


def _for_a_pi(root: Path, boot: Path, root_uuid: str) -> None:
    firmware = root.glob("usr/lib/raspi-firmware/*")
    trees = root.glob("usr/lib/linux-image-*/broadcom/bcm2*.dtb")
    for file in (*firmware, *trees):
        shutil.copy(file, boot)
    shutil.rmtree(root / "boot/firmware")
    (boot / "config.txt").write_text(_PI_SETTINGS)
    (boot / "cmdline.txt").write_text(f"console=tty0 {kernel_options(root_uuid)} rootwait\n")
