import os
from pathlib import Path

import pytest

from kit import node as api
from kit.node import settings
from kit.node.authoring import feed_health
from kit.node.membership import founding, join_sticks
from kit.words import Refusal
from tests.command import tasuki
from tests.joining import mounted


@pytest.fixture
def stick(tmp_path, monkeypatch):
    return mounted(tmp_path, monkeypatch)


@pytest.fixture
def home(tmp_path):
    return tmp_path / "new"


def wait(home, *steps):
    """One step is taken in each pause. Returns the keys of all that was said."""
    said, remaining = [], iter(steps)
    join_sticks.wait_and_join(home, said.append, lambda _: next(remaining)())
    return [it.key.partition(".")[2] for it in said]


def nothing():
    pass


def name_of(home):
    with api.open_home(home) as node:
        return node.member.name


def test_a_join_file_is_awaited_used_and_removed(hq, home, stick):
    (stick / "._A.JOIN").write_bytes(b"\0\5\26\7")
    (stick / "folder.join").mkdir()
    (stick / "tasuki.toml").write_text('[wifi]\nname = "hinanjo"')
    said = wait(home, nothing, lambda: api.enrol(hq, "shelter", "三根小学校", stick / "A.JOIN"))
    assert said == ["waiting", "joined", "settings_adopted", "removed"]
    assert (name_of(home), settings.load(home).wifi.name) == ("三根小学校", "hinanjo")
    assert not (stick / "A.JOIN").exists()
    assert not [it for it in home.iterdir() if it.name.startswith(".")]


def test_bad_settings_are_named_and_do_not_stop_the_joining(hq, home, stick):
    (stick / "tasuki.toml").write_text("[wifi]\nnmae = 1")
    api.enrol(hq, "ferry", "配食車", stick / "a.join")
    assert wait(home) == ["joined", "settings_left", "removed"]
    assert settings.load(home) == settings.Settings()


def test_of_several_join_files_none_is_guessed_at(hq, home, stick):
    for name in "ab":
        api.enrol(hq, "shelter", name, stick / f"{name}.join")
    assert wait(home, nothing, nothing, (stick / "a.join").unlink)[:2] == ["several", "joined"]
    assert name_of(home) == "b"


def test_a_damaged_join_file_is_named_once_and_tried_again_when_it_changes(hq, home, stick):
    api.enrol(hq, "shelter", "a", file := stick / "a.join")
    whole = file.read_bytes()
    file.write_bytes(whole[:500])
    said = wait(home, nothing, nothing, lambda: file.write_bytes(whole))
    assert said == ["still_waiting", "joined", "removed"]


def test_a_file_that_cannot_be_removed_is_named(hq, home, stick, monkeypatch):
    def refuse(*_):
        raise PermissionError

    api.enrol(hq, "shelter", "a", stick / "a.join")
    monkeypatch.setattr(Path, "unlink", refuse)
    assert wait(home) == ["joined", "not_removed"]


def test_waiting_ends_when_the_home_is_made_by_other_means(hq, home, stick):
    other = home / ".restoring"
    said = wait(
        home,
        lambda: other.mkdir(parents=True),
        other.rmdir,
        lambda: api.init_home(home, "青ヶ島村", "134023").close(),
    )
    assert said == ["waiting", "already_made"]
    api.enrol(hq, "shelter", "a", stick / "a.join")
    assert wait(home) == ["already_made"]
    assert (stick / "a.join").exists()


def test_a_file_left_behind_by_a_power_cut_is_removed_at_the_next_start(hq, home, stick):
    api.enrol(hq, "shelter", "a", stick / "a.join")
    api.join_home(home, stick / "a.join").close()
    assert wait(home) == ["already_made", "removed"]


def test_a_folder_that_can_never_be_a_home_is_refused_at_once(home, stick):
    (home / "keys").mkdir(parents=True)
    with pytest.raises(Refusal, match="not empty"):
        wait(home)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_join_that_is_cut_at_any_step_leaves_a_home_or_room_for_one(hq, town):
    api.enrol(hq, "shelter", "a", file := town.path(".join"))

    def is_cut(home, syncs):
        if not (child := os.fork()):
            left = iter(range(syncs))
            os.fsync = lambda _: next(left, None) is None and os._exit(1)
            try:
                api.join_home(home, file)
            finally:
                os._exit(0)
        return os.waitpid(child, 0)[1] != 0

    were_made = []
    while is_cut(home := town.path(), len(were_made)):
        were_made.append(founding.is_made(home))
        if not were_made[-1]:
            api.join_home(home, file).close()
        assert name_of(home) == "a"
    assert set(were_made) == {False, True}


def test_the_command_takes_a_file_or_a_stick(hq):
    assert "already set up" in tasuki("--home", hq.home, "join", "--stick").stdout
    for arguments in ((), ("a.join", "--stick")):
        assert "not both" in tasuki("--home", hq.home, "join", *arguments, code=2).stderr


def test_a_running_node_keeps_nobody_waiting_to_learn_that_its_home_is_made(live_town):
    home = live_town.hq.home
    with feed_health.following(live_town.hq, []):  # as `tasuki run` does, for as long as it runs
        tasuki("--home", home, "join", "--stick", env={})
        tasuki("--home", home, "init", "--name", "八丈町", "--area", "134015", code=1, env={})
