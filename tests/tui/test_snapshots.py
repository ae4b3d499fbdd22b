"""Each screen at 80x24. `pytest --snapshot-update` accepts a change, once someone has looked."""

import pytest

from kit.tui.app import Desk
from tests import scenes


@pytest.mark.parametrize("language", ["ja", "en"])
@pytest.mark.parametrize("scene", scenes.SCENES)
def test_a_screen_looks_as_it_did(snap_compare, monkeypatch, town, scene, language):
    node, play = scenes.stage(town, scene, monkeypatch)
    assert snap_compare(Desk(node, language), terminal_size=(80, 24), run_before=play)
