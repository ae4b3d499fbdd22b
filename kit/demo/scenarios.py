"""Scenario files: finding them, and reading one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from kit.demo import steps
from kit.demo.steps import Named, Part, Step, Text
from kit.node import files
from kit.node.drilling.drill_bounds import LONGEST_HOURS
from kit.words import Refusal, toml_files, typed

VERSION = 1
DEMO = "trial"
_MAX_BYTES = 2**20
# Each is a home with its own threads, on one machine.
_MOST_NODES = 20
_IN_A_WHEEL = Path(__file__).parent / "drills"
_IN_A_CHECKOUT = Path(__file__).parents[2] / "playbooks" / "drills"

T = TypeVar("T")


class Actor(Part, frozen=True):
    name: str
    role: Literal["shelter", "receiver", "ferry"]
    television: bool = False


class Setting(Part, frozen=True):
    name: str
    area: str
    nodes: Annotated[tuple[Actor, ...], msgspec.Meta(min_length=1, max_length=_MOST_NODES)]
    tsunami_regions: tuple[str, ...] = ()
    districts: tuple[Named, ...] = ()


class _Scene(Part, frozen=True):
    minute: Annotated[int, msgspec.Meta(ge=0, lt=LONGEST_HOURS * 60)]
    title: Text
    steps: list[Any]


class _File(Part, frozen=True):
    version: Literal[1]
    title: Text
    town: Setting
    scene: Annotated[list[Any], msgspec.Meta(min_length=1)]


@dataclass(frozen=True)
class Scene:
    number: int
    minute: int
    title: Text
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Scenario:
    path: Path
    title: Text
    town: Setting
    scenes: tuple[Scene, ...]

    def numbered(self) -> Iterator[tuple[Scene, int, Step]]:
        for scene in self.scenes:
            for number, step in enumerate(scene.steps, start=1):
                yield scene, number, step


def shipped() -> dict[str, Path]:
    folder = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _IN_A_CHECKOUT
    return {it.stem: it for it in sorted(folder.glob("*.toml"))}


def find(wanted: str) -> Scenario:
    """One of ours by its name, or else a file."""
    ours, path = shipped(), Path(wanted)
    with files.naming(path):
        if wanted not in ours and not path.suffix and not path.exists():
            raise Refusal("drill.unknown", names=", ".join(ours))
    return read(ours.get(wanted, path))


def read(path: Path) -> Scenario:
    with files.naming(path):
        table = toml_files.parse(files.read(path, _MAX_BYTES))
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise Refusal("file.newer", version=version)
        file = _convert(table, _File)
        scenes = tuple(_scene(number, it) for number, it in enumerate(file.scene, start=1))
        return Scenario(path, file.title, file.town, scenes)


@contextmanager
def at(scene: int, step: int | None = None) -> Iterator[None]:
    """What is refused within names its place in the file."""
    try:
        yield
    except Refusal as refusal:
        if step is None:
            raise Refusal("drill.in_scene", scene=scene, cause=refusal.phrase) from refusal
        raise Refusal("drill.in_step", scene=scene, step=step, cause=refusal.phrase) from refusal


def _scene(number: int, table: object) -> Scene:
    with at(number):
        scene = _convert(table, _Scene)
    listed = []
    for count, it in enumerate(scene.steps, start=1):
        with at(number, count):
            listed.append(_step(it))
    return Scene(number, scene.minute, scene.title, tuple(listed))


def _step(table: object) -> Step:
    verbs = [it for it in steps.KINDS if isinstance(table, dict) and it in table]
    if len(verbs) != 1 or not isinstance(table, dict):
        raise Refusal("drill.do_or_expect")
    kinds = steps.KINDS[verbs[0]]
    kind = kinds[typed.choice(typed.fold(str(table[verbs[0]])), [*kinds])]
    return _convert({key: it for key, it in table.items() if key != verbs[0]}, kind)


def _convert(table: object, shape: type[T]) -> T:
    try:
        return msgspec.convert(toml_files.fitted(table, shape), shape)
    except msgspec.ValidationError as error:
        raise Refusal("drill.bad_shape", detail=error) from error
