"""Adding and removing a gateway's towns, whenever the power is cut."""

import itertools
import shutil
from contextlib import suppress

import pytest

from dtn import durable
from kit import node as api
from kit.node import log
from kit.node.gateway import logs, terms, towns
from kit.node.home import DATABASE, TOWNS
from tests.node.gateway.islands import BOTH, Islands


@pytest.fixture
def islands(make_town):
    return Islands(make_town)


class PowerCut(BaseException):
    pass


def cuts(monkeypatch, islands, change):
    """Yields after `change` was cut short before or after each of its steps on the disk."""
    gateway, pristine = islands.gateway, islands.first.copy(islands.gateway)
    for last in itertools.count():
        islands.gateway, steps = islands.first.copy(pristine), itertools.count()

        def cutting(real, last=last, steps=steps):
            def step(*arguments, **options):
                if next(steps) >= last:
                    raise PowerCut
                real(*arguments, **options)

            return step

        with monkeypatch.context() as patch, suppress(PowerCut):
            for module, name in ((durable, "move"), (shutil, "rmtree"), (terms, "write")):
                patch.setattr(module, name, cutting(getattr(module, name)))
            change()
            break
        yield
    assert last > 1
    islands.gateway = gateway


def folders(islands):
    return len(list((islands.gateway.home / TOWNS).iterdir()))


def test_a_town_is_found_by_its_name_its_code_or_its_hqs_id(islands):
    with islands.open() as served:
        assert [towns.name_of(it) for it in served] == list(BOTH)
        for wanted in ("青ヶ島村", "１３４０２３", islands.second.hq.id[:6]):
            assert served.find(wanted).hq_id == islands.second.hq.id
        with pytest.raises(api.Refusal, match="no town called 三宅村"):
            served.find("三宅村")


def test_a_wrong_join_file_changes_nothing(islands, make_town):
    third = islands.third()
    islands.join(third, used := islands.enrol(third))
    api.enrol(third.hq, "shelter", "阿古中学校", shelters := third.path(".join"))
    rival = islands.enrol(make_town(name="偽の村", area="134023"))
    for file, cause in ((used, "already joined"), (shelters, "makes a"), (rival, "Another HQ")):
        with pytest.raises(api.Refusal, match=cause) as refused:
            islands.join(None, file)
        assert str(file) in str(refused.value)
    assert folders(islands) == 2


def test_the_last_town_stays(islands):
    islands.remove(islands.first)
    with pytest.raises(api.Refusal, match="only town"):
        islands.remove(islands.second)
    assert list(islands.titles()) == ["青ヶ島村"]


def test_a_town_that_was_removed_and_joined_again_meanwhile_is_opened_afresh(islands):
    third = islands.third()
    islands.join(third, file := islands.enrol(third))
    with islands.open() as running:
        terms.change(running.get(third.hq.id), is_stopped=True)
        islands.remove(third)
        islands.join(third, file)
        running.refresh()
        assert not terms.read(running.get(third.hq.id)).is_stopped


def test_a_home_that_will_not_open_is_named_and_silences_no_other(islands):
    (islands.home_of(islands.second) / DATABASE).write_bytes(b"rot" * 999)
    with islands.open() as served:
        assert [towns.name_of(it) for it in served] == ["八丈町"]
        [trouble] = served.troubles.values()
        assert "青ヶ島村 (134023) is not carried" in str(trouble)


@pytest.mark.drill
@pytest.mark.parametrize("which", ["first", "second"])
def test_a_new_key_keeps_its_towns_terms_and_messages_through_any_cut(islands, monkeypatch, which):
    town = getattr(islands, which)
    islands.notices()
    for each in (islands.first, islands.second):
        each.carry(each.hq, islands.gateway)
    with islands.open() as served:
        terms.change(served.get(town.hq.id), is_stopped=True)
    file = islands.enrol(town)

    def require_sound():
        assert islands.titles() == BOTH
        with islands.open() as served:
            assert terms.read(served.get(town.hq.id)).is_stopped
            assert not served.troubles

    for _ in cuts(monkeypatch, islands, lambda: islands.join(town, file)):
        require_sound()
        try:
            islands.join(town, file)
        except api.Refusal as refusal:  # all was done but the clearing up
            assert refusal.cause.key == "gateway.joined_already"
        require_sound()
        assert folders(islands) == (2 if which == "first" else 1)
        assert islands.home_of(town) != islands.gateway.home


def test_a_removal_that_was_cut_short_works_again_and_keeps_the_log_once(islands, monkeypatch):
    with islands.open() as served:
        log.write(served.get(islands.second.hq.id), api.Refusal("log.uploaded", taken=7).phrase)
    for _ in cuts(monkeypatch, islands, lambda: islands.remove(islands.second)):
        if "青ヶ島村" in islands.titles():
            islands.remove(islands.second)
        with islands.open() as served:
            assert (len(served), served.troubles) == (1, {})
            lines = logs.merged(served)
        assert [it.town for it in lines if it.phrase.key == "log.uploaded"] == ["青ヶ島村"]
        islands.join(islands.second)
        assert folders(islands) == 1


def test_a_new_key_takes_no_message_off_the_air(islands):
    islands.notices()
    for town in (islands.first, islands.second):
        town.carry(town.hq, islands.gateway)
        islands.join(town)
    assert (islands.titles(), folders(islands)) == (BOTH, 2)
