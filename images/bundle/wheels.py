"""Which wheels a target needs.

`pip download --platform` judges markers by the build host, and so can leave out what only
another Python or architecture needs. The dependencies are walked here, and pip only fetches.
"""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from email import message_from_string
from email.message import Message
from functools import cached_property
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name, parse_wheel_filename
from packaging.version import Version

from images.bundle.targets import Target
from images.bundle.tools import BuildError, run_module

Pins = Mapping[str, Version]
_METADATA = re.compile(r"[^/]+\.dist-info/METADATA")


@dataclass(frozen=True, order=True)
class Wheel:
    path: Path

    @property
    def name(self) -> str:
        return parse_wheel_filename(self.path.name)[0]

    @property
    def version(self) -> Version:
        return parse_wheel_filename(self.path.name)[1]

    def fits(self, target: Target) -> bool:
        return not target.tags.isdisjoint(parse_wheel_filename(self.path.name)[3])

    @cached_property
    def metadata(self) -> Message:
        with self._opened() as archive:
            [name] = filter(_METADATA.fullmatch, archive.namelist())
            return message_from_string(archive.read(name).decode())

    @property
    def unpacked_bytes(self) -> int:
        with self._opened() as archive:
            return sum(member.file_size for member in archive.infolist())

    def verify(self) -> None:
        """Or the checksums would vouch for a wheel that went bad in the cache."""
        with self._opened() as archive:
            if member := archive.testzip():
                raise zipfile.BadZipFile(member)

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (zipfile.BadZipFile, zlib.error, ValueError) as error:
            raise BuildError(f"{self.path} is damaged. Delete it and build again.") from error


Fetch = Callable[[Pins, Target], list[Wheel]]


def read_pins(constraints: str) -> dict[str, Version]:
    lines = (line.partition("#")[0].strip() for line in constraints.splitlines())
    pairs = (line.split("==") for line in lines if line)
    return {canonicalize_name(name): Version(version) for name, version in pairs}


def closure(
    ours: Wheel, wanted: Iterable[str], target: Target, pins: Pins, fetch: Fetch
) -> list[Wheel]:
    """The wheels that meet `wanted` on `target`, with all that they need there."""
    chosen = {ours.name: ours}
    walked: set[tuple[str, str]] = set()
    needs = [Requirement(text) for text in wanted]
    while needs:
        new = {canonicalize_name(need.name) for need in needs} - chosen.keys()
        if unpinned := sorted(new - pins.keys()):
            raise BuildError(f"{target} needs {', '.join(unpinned)}. Pin it in constraints.txt.")
        chosen |= {wheel.name: wheel for wheel in fetch({n: pins[n] for n in new}, target)}
        met, needs = needs, []
        for need in met:
            wheel = chosen[canonicalize_name(need.name)]
            _check(wheel, need, target)
            for extra in ("", *need.extras):
                if (wheel.name, extra) not in walked:
                    walked.add((wheel.name, extra))
                    needs += _requirements(wheel, extra, target)
    return sorted(chosen.values(), key=lambda wheel: wheel.name)


def _check(wheel: Wheel, need: Requirement, target: Target) -> None:
    if not need.specifier.contains(wheel.version, prereleases=True):
        raise BuildError(f"{target} needs {need}, but constraints.txt pins {wheel.version}.")
    if not SpecifierSet(wheel.metadata.get("Requires-Python", "")).contains(target.version):
        raise BuildError(f"{wheel.path.name} does not run under {target}.")


def _requirements(wheel: Wheel, extra: str, target: Target) -> list[Requirement]:
    markers = target.markers | {"extra": extra}
    declared = map(Requirement, wheel.metadata.get_all("Requires-Dist", []))
    return [need for need in declared if not need.marker or need.marker.evaluate(markers)]


def fetch_through(cache: Path, pins: Pins, target: Target) -> list[Wheel]:
    """Downloads only what `cache` lacks, so Pythons share a wheel wherever one fits both."""
    folder = cache / target.architecture
    folder.mkdir(parents=True, exist_ok=True)
    found = _cached(folder, pins, target)
    if lacking := [f"{name}=={pins[name]}" for name in sorted(pins.keys() - found.keys())]:
        _download(folder, lacking, target)
        found = _cached(folder, pins, target)
    if unfit := sorted(pins.keys() - found.keys()):
        raise BuildError(f"pip gave no wheel of {', '.join(unfit)} for {target}.")
    return list(found.values())


def _cached(folder: Path, pins: Pins, target: Target) -> dict[str, Wheel]:
    wheels = sorted(map(Wheel, folder.glob("*.whl")), reverse=True)
    return {w.name: w for w in wheels if pins.get(w.name) == w.version and w.fits(target)}


def _download(folder: Path, requirements: list[str], target: Target) -> None:
    # By way of a scratch folder, so that an interrupted download never enters the cache.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        run_module(
            "pip",
            "download",
            "--quiet",
            "--no-deps",
            "--only-binary=:all:",
            "--implementation=cp",
            f"--python-version={target.version}",
            f"--abi={target.abi}",
            *(f"--platform={platform}" for platform in target.platforms),
            f"--dest={scratch}",
            *requirements,
        )
        for file in Path(scratch).iterdir():
            file.replace(folder / file.name)
