import base64

from kit.node.rolls import enquiries
from kit.node.rolls import roll as desk
from kit.roll.events import Details
from tests.threats.thief import found_at, found_in
from tests.town import admit, pass_of, person, scan


def test_the_code_itself_shows_no_detail(shelter):
    card = {"address": "三根四丁目", "phone": "090-5550-0199"}
    [it] = admit(shelter, "髙橋 花子", **card)
    data = base64.b32decode(pass_of(shelter, it)[5:])
    assert found_in(data, "髙橋", *card.values()) == set()
    assert bytes.fromhex(it.id) not in data


def test_another_desk_that_scans_it_does_not_learn_where_someone_has_fled(
    town, hq, shelter, second
):
    [it] = admit(shelter, "保護 花子", consent=True)
    photograph = pass_of(shelter, it)
    desk.correct(shelter, it.id, Details(protected=True, address="秘密の住所"))
    town.carry(shelter, hq, second)
    town.advance(hours=1)
    scan(second, photograph)
    town.carry(second, hq, second)
    there = person(second, it)
    assert (there.shelter, there.also_at, there.protected) == ("末吉公民館", (), True)
    assert enquiries.enquire(second, "保護 花子") == []
    assert found_at(second, "秘密の住所") == set()
