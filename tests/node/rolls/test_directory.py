import zlib

import cbor2
import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.exchange.outbox import Service
from kit.node.rolls import directory, enquiries, joining
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from kit.roll.passes import Holder
from kit.trust import seals, signed_bundles
from tests.town import admit, offered, on_disk, pass_of, rot, scan
from tests.wire import meet

NAME = "山田 花子"


def found(node, query=NAME):
    return [(it.name, it.shelter, it.present) for it in enquiries.enquire(node, query)]


@pytest.fixture
def mother(town, hq, shelter, second):
    [it] = admit(shelter, NAME, kana="やまだ はなこ", address="三根1234", consent=True)
    town.carry(shelter, hq, second)
    return it


def test_a_volunteer_answers_for_another_shelter(town, hq, shelter, second, mother):
    assert found(second, "yamada") == found(shelter) == found(hq) == [(NAME, "三根小学校", True)]
    assert mother.address.encode() not in on_disk(second.home)
    api.check_out(shelter, mother.id, to="親戚宅")
    meet(shelter, hq, second)
    assert found(second) == [(NAME, "三根小学校", False)]


@pytest.mark.parametrize("said", [{}, {"consent": False}, {"consent": True, "protected": True}])
def test_the_protected_and_the_unwilling_look_like_the_unknown(town, hq, shelter, second, said):
    admit(shelter, NAME, **said)
    admit(shelter, "別の人", consent=True)
    town.carry(shelter, hq, second, shelter)
    assert found(second) == found(shelter) == found(hq) == []
    assert NAME.encode() not in on_disk(second.home)


def test_a_child_does_not_give_away_the_mother_who_fled(town, hq, shelter, second):
    _, child = admit(shelter, "母", "子", protected=True)
    desk.correct(shelter, child.id, Details(consent=True))
    town.carry(shelter, hq, second)
    assert found(second, "子") == found(shelter, "子") == []


def test_a_ferry_carries_it_and_cannot_read_it(town, hq, ferry, second, mother):
    stick = town.carry(hq, ferry)
    [key] = offered(ferry, Service.DIRECTORY)
    sealed = cbor2.loads(signed_bundles.body_of(ferry.store.get(key)))[-1]
    assert NAME.encode() in zlib.decompress(seals.unseal(sealed, hq.id, second.credentials.keys))
    with pytest.raises(Refusal, match="cannot be opened"):
        seals.unseal(sealed, hq.id, ferry.credentials.keys)
    assert NAME.encode() not in on_disk(ferry.home, stick)


@pytest.mark.parametrize("change", [Details(consent=False), Details(protected=True)])
def test_an_entry_is_taken_back_and_no_old_stick_returns_it(
    town, hq, shelter, second, mother, change
):
    late = town.add("shelter", "第三")
    old = town.carry(hq)
    desk.correct(shelter, mother.id, change)
    assert found(shelter) == []
    town.carry(shelter, hq, second, late)
    for node in (late, second):
        api.sync_folder(node, old)
        assert (found(node), len(offered(node, Service.DIRECTORY))) == ([], 1)
        assert NAME.encode() not in on_disk(node.home)


def test_someone_whose_records_were_joined_is_one_answer_that_either_desk_can_hide(
    town, hq, shelter, second, mother
):
    town.advance(hours=1)
    [again] = admit(second, NAME, consent=True)
    town.carry(second, hq)
    joining.join(hq, mother.id, again.id)
    town.carry(hq, shelter, second)
    assert found(shelter) == found(second) == [(NAME, "末吉公民館", True)]
    desk.correct(shelter, mother.id, Details(protected=True))
    assert found(shelter) == []


def test_a_refusal_at_this_desk_counts_before_hq_has_heard(town, hq, shelter, second, mother):
    town.advance(hours=1)
    scan(second, pass_of(shelter, mother))
    desk.correct(second, mother.id, Details(consent=False))
    assert found(second) == []
    town.carry(second, hq, shelter)
    assert found(shelter) == []


def test_a_new_shelter_gets_it_and_a_revoked_one_loses_it(town, hq, second, mother):
    api.revoke(hq, second.member)
    new = town.add("shelter", "第三")
    town.carry(hq, new, second)
    assert (len(found(new)), found(second)) == (1, [])


def test_a_part_that_rots_comes_again(town, hq, second, mother):
    for node in (second, hq):
        rot(node, *offered(node, Service.DIRECTORY))
        town.carry(node, node, hq, second)
        assert (len(found(second)), len(offered(second, Service.DIRECTORY))) == (1, 1)


@pytest.mark.parametrize("is_kin", [False, True])
def test_a_large_one_waits_on_a_live_link_unless_someone_withdraws(
    monkeypatch, town, hq, shelter, second, mother, is_kin
):
    monkeypatch.setattr(directory, "_SMALL_ROLL", 0)
    admit(shelter, "後の人", consent=True)
    meet(shelter, hq, second)
    assert found(second, "後の人") == []
    if is_kin:
        desk.admit(shelter, [Holder("a" * 32, Details(name="娘", protected=True))], kin=mother.id)
    else:
        desk.correct(shelter, mother.id, Details(consent=False))
    meet(shelter, hq, second)
    assert (found(second), len(found(second, "後の人"))) == ([], 1)


def test_a_namesake_of_someone_protected_is_hidden_until_hq_parts_them(town, hq, shelter, second):
    [fled] = admit(shelter, "髙橋 恵", birth="H2.7.8", protected=True)
    [again] = admit(second, "高橋恵", consent=True)
    admit(second, "高橋 恵", birth="S20.1.1", consent=True)
    town.carry(second, hq, shelter)
    assert [it.born for it in enquiries.enquire(shelter, "高橋")] == ["1945"]
    town.carry(shelter, hq)
    assert [it.born for it in enquiries.enquire(hq, "高橋")] == ["1945"]
    joining.part(hq, fled.id, again.id)
    assert len(found(hq, "高橋")) == 2
