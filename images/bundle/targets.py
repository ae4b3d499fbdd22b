"""The machines that a bundle installs on."""

from dataclasses import dataclass
from functools import cached_property

from packaging import tags

ARCHITECTURES = ("x86_64", "aarch64")
# Debian 12; Ubuntu 24.04; Debian 13 and Raspberry Pi OS; Ubuntu 26.04.
PYTHONS = ((3, 11), (3, 12), (3, 13), (3, 14))
# The oldest for which every dependency has a wheel. Debian 12 has 2.36.
GLIBC = (2, 28)
_FIRST_MANYLINUX = 5
# PEP 600's older names, by glibc's minor version. Some wheels carry no other.
_ALIASES = {17: "manylinux2014", 12: "manylinux2010", 5: "manylinux1"}


@dataclass(frozen=True)
class Target:
    architecture: str
    python: tuple[int, int]

    def __str__(self) -> str:
        return f"Python {self.version} on {self.architecture}"

    @property
    def version(self) -> str:
        return "{}.{}".format(*self.python)

    @property
    def abi(self) -> str:
        return "cp{}{}".format(*self.python)

    @property
    def platforms(self) -> list[str]:
        minors = range(GLIBC[1], _FIRST_MANYLINUX - 1, -1)
        names = [*(f"manylinux_2_{minor}" for minor in minors), *_ALIASES.values()]
        return [f"{name}_{self.architecture}" for name in names]

    @cached_property
    def tags(self) -> frozenset[tags.Tag]:
        compiled = tags.cpython_tags(self.python, [self.abi], self.platforms)
        return frozenset([*compiled, *tags.compatible_tags(self.python, self.abi, self.platforms)])

    @property
    def markers(self) -> dict[str, str]:
        """Every variable of PEP 508, since one left out would be read from the build host."""
        return {
            "implementation_name": "cpython",
            "implementation_version": f"{self.version}.0",
            "os_name": "posix",
            "platform_machine": self.architecture,
            "platform_python_implementation": "CPython",
            "platform_release": "",
            "platform_system": "Linux",
            "platform_version": "",
            "python_full_version": f"{self.version}.0",
            "python_version": self.version,
            "sys_platform": "linux",
        }
