import os

import pytest

from kit.node import settings
from kit.words import Refusal


def test_settings_are_parsed_once_until_any_byte_of_them_changes(tmp_path):
    def load(text):
        (tmp_path / settings.FILE).write_text(f"[ferry]\nstore_megabytes = {text}")
        os.utime(tmp_path / settings.FILE, (0, 0))
        return settings.load(tmp_path)

    assert load("100") is load("100")
    assert load("200").ferry.store_megabytes == 200
    for _ in range(2):
        with pytest.raises(Refusal, match=settings.FILE):
            load("2x0")
