"""Closing any descriptor of a file drops all the process's locks on it, SQLite's among them."""

import subprocess
import sys

import pytest

from kit import node as api
from kit.node import files
from kit.node.home import DATABASE
from kit.node.membership import backups
from kit.node.rolls import roll_files
from kit.words import Refusal

SLIPS = {
    "import": roll_files.import_people,
    "save": lambda node, path: files.save(path, b""),
    "backup": lambda node, path: backups.back_up(node, path, "a long enough passphrase"),
}


def events_seen_by_another_process(node):
    """Believing itself the last to leave, it would delete the log that we go on writing."""
    script = (
        "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]);"
        "print(*db.execute('SELECT count(*) FROM events').fetchone()); db.close()"
    )
    return int(subprocess.check_output([sys.executable, "-ISc", script, node.home / DATABASE]))


@pytest.mark.parametrize("slip", SLIPS)
def test_choosing_the_database_as_a_file_by_mistake_loses_no_later_check_in(town, hq, slip):
    link = town.path(".csv")
    link.symlink_to(hq.home / DATABASE)
    with pytest.raises(Refusal):
        SLIPS[slip](hq, link)
    before = events_seen_by_another_process(hq)
    api.check_in(hq, "見本 太郎")
    assert events_seen_by_another_process(hq) > before
