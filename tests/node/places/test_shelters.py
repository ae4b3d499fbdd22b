"""The shelter list, requests, and publishing the counts."""

import pytest
from lxml import etree

from kit import node as api
from kit.node import Refusal
from kit.node.places import publishing, sites, supplies, tallies
from tests import needs
from tests.town import admit, send, titles


def published(town, hq):
    root = etree.parse(town.export(publishing.publish_counts(hq).message))
    return root.find(".//{*}Shelter")


def told(element, *paths):
    return [element.findtext("/".join(f"{{*}}{it}" for it in path.split("/"))) for path in paths]


def test_every_real_list_imports_and_again_changes_nothing(make_town):
    for file in sorted(needs.corpus("shelters").iterdir()):
        hq = make_town().hq
        taken, refused = sites.import_sites(hq, file)
        serial = hq.roster.serial
        assert (sites.import_sites(hq, file), hq.roster.serial) == ((taken, []), serial)
        assert (len(hq.roster.sites), refused) == (taken, []) and taken > 5


def test_a_shelter_learns_its_capacity_under_the_lists_longer_name(town, hq, shelter):
    sites.add(hq, "八丈町立三根小学校", capacity="300")
    sites.add(hq, "八丈町立三根小学校", address="三根341")
    town.carry(hq, shelter)
    assert tallies.own(shelter).capacity == 300


def test_a_count_is_as_old_as_the_last_word_from_its_shelter(town, hq, shelter, second):
    admit(shelter, "甲")
    stick, then = town.carry(shelter), hq.now().wall
    town.advance(hours=5)
    api.sync_folder(hq, stick)
    assert [(it.present, it.as_of) for it in tallies.list_tallies(hq)[1:]] == [(1, then), (0, None)]


def test_a_request_goes_up_and_its_answer_comes_back_to_that_shelter(town, hq, shelter, second):
    supplies.ask(shelter, "water", "１２０箱", "later", "2L")
    supplies.ask(shelter, "nurse", "1", "now")
    town.carry(shelter, hq)
    nurse, water = supplies.list_supplies(hq)
    assert (nurse.item, water.amount, water.note, water.shelter) == (
        "nurse",
        120,
        "120箱 2L",
        "三根小学校",
    )
    supplies.answer(hq, nurse.id[:6], "coming", "15時")
    town.carry(hq, shelter, second)
    assert [(it.verdict, it.answer) for it in supplies.list_supplies(shelter)] == [
        (None, ""),
        ("coming", "15時"),
    ]
    assert supplies.list_supplies(second) == []
    supplies.settle(shelter, nurse.id)
    town.carry(shelter, hq)
    assert [it.met for it in supplies.list_supplies(hq)] == [False, True]


@pytest.mark.parametrize(
    ("item", "amount", "cause"), [("water", "many", "whole number"), ("other", "1", "note")]
)
def test_a_request_that_hq_could_not_act_on_is_refused(shelter, item, amount, cause):
    with pytest.raises(Refusal, match=cause):
        supplies.ask(shelter, item, amount, "now")


def test_the_counts_are_published_with_the_unknown_left_out(town, hq, shelter, second):
    town.add("shelter", "未開設")
    admit(hq, "庁舎の人")
    sites.add(hq, "三根小学校", capacity="10")
    admit(shelter, "甲", "乙", protected=True)
    tallies.count_heads(second, "40")
    town.carry(shelter, second, hq)
    body = published(town, hq)
    paths = ("Location/areaName", "Capacity", "Status", "NumberOf/HeadCount", "NumberOf/Households")
    assert [told(it, *paths) for it in body.iterfind(".//{*}Information")] == [
        ["三根小学校", "10", "空き", "2", "1"],
        ["末吉公民館", None, "不明", "40", None],
    ]
    totals = told(body, "TotalNumberOfShelter", "TotalNumber/HeadCount", "TotalNumber/Households")
    assert totals == ["2", "42", None]
    assert "甲" not in etree.tostring(body.getroottree(), encoding="unicode")


def test_publishing_again_revises_the_one_list_and_keeps_staffs_word(town, hq, shelter, second):
    sites.add(hq, "三根小学校", capacity="2")
    first, _ = admit(shelter, "甲", "乙")
    admit(second, "丙")
    town.carry(shelter, second, hq)
    send(hq, "shelter_full", shelters=["末吉公民館"])

    def statuses():
        listed = published(town, hq).iterfind(".//{*}Information")
        return dict(told(it, "Location/areaName", "Status") for it in listed)

    assert statuses() == {"三根小学校": "定員一杯", "末吉公民館": "定員一杯"}
    api.check_out(shelter, first.id)
    town.carry(shelter, hq)
    assert statuses() == {"三根小学校": "空き", "末吉公民館": "定員一杯"}
    town.carry(hq, shelter)
    assert len(titles(shelter)) == 1


def test_with_no_count_nothing_is_published(hq, shelter):
    with pytest.raises(Refusal, match="nothing was published"):
        publishing.publish_counts(hq)
