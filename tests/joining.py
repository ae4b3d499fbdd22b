"""Sticks with join files on them, and the nodes that they make."""

from kit.devices import mounts
from kit.node.membership import batch_enrolment, founding


def mounted(folder, monkeypatch):
    """An empty stick, and the only one that this process sees."""
    (stick := folder / "stick").mkdir()
    monkeypatch.setattr(mounts, "removable", lambda: {mounts.Mount("1", stick)})
    return stick


def spare_files(hq, count, folder):
    done = batch_enrolment.enrol_spares(hq, str(count), "ja", batch_enrolment.Order(folder))
    return [path for _, path in done.files]


def joined(town, file, name=None):
    clock = type(town.hq.read_clock)(town.hq.now().wall)
    town.nodes.append(founding.join_home(town.path(), file, name=name, read_clock=clock))
    return town.nodes[-1]


def add_spare(town, name=None):
    return joined(town, spare_files(town.hq, 1, town.path())[0], name)
