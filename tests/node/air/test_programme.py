"""What HQ puts on air."""

import pytest

from kit import node as api
from kit.broadcast import packing
from kit.broadcast.carousel import Lane
from kit.node.air.programme import Editor
from kit.node.authoring import townbook
from tests import needs
from tests.node.air.station import (
    ADVISORY,
    LIFTED,
    MAJOR,
    TOKYO,
    WARNING,
    Television,
    air,
    objects,
    pictured,
    programme,
)
from tests.town import cancel, lift, send, states, telegram, titles, update


def lanes(hq):
    """Of the messages on air, in order."""
    items = Editor(hq).programme().items
    return {it.content.name[:-4]: it.lane for it in items if it.content.name.endswith(".xml")}


def name(alert):
    return alert.message.distribution_id


def signals(hq):
    return [type_ for type_, _ in Editor(hq).programme().warnings]


def tsunami(town, regions, **options):
    town.advance(minutes=1)
    return town.issue(telegram(regions, town.hq.now().wall, **options))


def order(hq, **request):
    return send(hq, "evacuate", hazard="flood", districts=["三根"], **request)


def test_graver_messages_go_first_and_a_drill_after_them_all(town, hq, districts):
    drill, notice = order(hq, exercise=True), send(hq, title="給水", text="本文")
    later = order(hq, at="2027-03-01 18:00")
    major = tsunami(town, {"320": MAJOR})
    assert later.state == "scheduled"
    assert list(lanes(hq)) == [name(it) for it in (major, later, notice, drill)]
    assert list(lanes(hq).values()) == [Lane.RANK_1, Lane.RANK_3, Lane.RANK_6, Lane.DRILL]


def test_a_superseded_revision_goes_off_at_once_with_no_time_passing(hq):
    first, editor = send(hq, title="一", text="本文"), Editor(hq)
    assert editor.programme() is editor.programme()
    second = update(hq, first.message.document_id, title="二")
    names = [it.content.name for it in editor.programme().items]
    assert [it for it in names if it.endswith(".xml")] == [f"{name(second)}.xml"]


@pytest.mark.parametrize("how", ["cancelled", "expired"])
def test_an_attachment_is_on_air_only_while_its_message_is_live(town, hq, how):
    def files():
        return [it.content.name for it in editor.programme().items if not it.is_text]

    message, editor = pictured(town, until="2027-03-01 10:00"), Editor(hq)
    assert files() == [message.attachments[0].sha256]
    cancel(hq, message.document_id, "誤り") if how == "cancelled" else town.advance(days=1)
    assert files() == []


@pytest.mark.parametrize("how", ["lift", "cancel", "revoke"])
def test_an_ending_is_urgent_for_half_an_hour_and_reaches_a_set_that_was_off_for_weeks(
    town, hq, districts, how
):
    home, document = town.add("receiver", "山田家"), order(hq).message.document_id
    Television(home).watch(air(hq))
    town.advance(minutes=1)
    lift(hq, document) if how == "lift" else cancel(hq, document, "誤り", silently=how == "revoke")
    town.advance(minutes=29)
    assert max(lanes(hq).values()) <= Lane.RANK_3
    town.advance(minutes=2)
    assert min(lanes(hq).values()) >= Lane.RANK_6
    town.advance(days=29)
    assert len(titles(home)) == 1
    Television(home).watch(air(hq))
    assert titles(home) == []
    town.advance(days=1)
    assert lanes(hq) == {}


def test_a_telegram_about_other_coasts_does_not_slow_our_lift(town, hq, shelter):
    tsunami(town, {"320": MAJOR, "610": WARNING})
    Television(shelter).watch(air(hq))
    tsunami(town, {"320": LIFTED, "610": WARNING})
    tsunami(town, {"610": ADVISORY})
    assert set(lanes(hq).values()) == {Lane.RANK_1}
    Television(shelter).watch(air(hq))
    assert states(shelter) == ["lifted"]


def test_of_the_roster_only_the_towns_own_facts_go_on_air(town, hq, shelter):
    home = town.add("receiver", "山田太郎宅")
    townbook.add_district(hq, "三根")
    townbook.add_district(hq, "末吉")
    townbook.set_rank(hq, "tsunami_advisory", 2)
    send(hq, title="給水", text="本文")
    unpacked = [packing.unpack(it, 2**20) for it in objects(hq, "")]
    everything = b"".join(part for it in unpacked for part in it)
    assert "末吉".encode() in everything
    for member in (home.member, shelter.member):
        assert member.name.encode() not in everything
        assert member.id.encode() not in everything
    Television(shelter).watch(air(hq))
    assert (shelter.roster.districts, shelter.roster.ranks) == (
        hq.roster.districts,
        hq.roster.ranks,
    )
    assert home.id not in shelter.roster.members


def test_a_message_has_the_same_bytes_after_a_restart_and_after_it_has_come_back(town, hq, shelter):
    tsunami(town, {"320": WARNING})
    before = objects(hq)
    Television(shelter).watch(air(hq))
    town.carry(shelter, hq)
    town.advance(hours=1)
    hq.read_clock.restart()
    assert objects(town.copy(hq)) == before != []


def test_a_heartbeat_is_signed_anew_only_when_one_is_due(town, hq):
    def beat(seconds):
        town.advance(seconds=seconds)
        editor.beat()
        return editor.programme().items[0]

    editor = Editor(hq)
    first = beat(0)
    assert first.lane == Lane.HEARTBEAT
    assert beat(14) == first != beat(1)


@pytest.mark.parametrize(
    ("regions", "options", "expected"),
    [
        ({"320": MAJOR}, {}, [(2, TOKYO)]),
        ({"320": WARNING}, {}, [(2, TOKYO)]),
        ({"320": ADVISORY, "610": MAJOR}, {}, []),
        ({"610": MAJOR}, {}, []),
        ({"320": MAJOR}, {"status": "訓練"}, []),
        ({"320": MAJOR}, {"status": "試験"}, []),
    ],
)
def test_type_2_is_only_for_a_real_warning_for_our_coast(town, hq, regions, options, expected):
    tsunami(town, regions, **options)
    assert programme(hq).warnings == expected


@pytest.mark.parametrize("regions", [{"320": LIFTED}, {"320": ADVISORY}, {"610": MAJOR}])
def test_type_2_ends_with_the_warning(town, hq, regions):
    tsunami(town, {"320": WARNING})
    assert signals(hq) == [2]
    tsunami(town, regions)
    assert signals(hq) == []


def test_jmas_own_telegrams_call_for_the_signal_only_with_a_warning(town, hq):
    early = sorted(needs.corpus("alerts/jma").rglob("*VXSE43*.xml"))
    assert early
    for file in (needs.corpus(needs.ADVISORY), *early):
        api.import_alerts(hq, file)
        assert signals(hq) == []
    api.import_alerts(hq, needs.corpus(needs.MAJOR_WARNING))
    assert signals(hq) == [2]


def test_type_1_is_asked_for_kept_by_an_update_and_dropped_on_request(hq, districts):
    document = order(hq).message.document_id
    assert signals(hq) == []
    for request, expected in [
        ({"ews": True}, [1]),
        ({"text": "急いで"}, [1]),
        ({"ews": False}, []),
        ({"ews": True}, [1]),
    ]:
        update(hq, document, **request)
        assert signals(hq) == expected
    lift(hq, document)
    assert signals(hq) == []


def test_type_1_waits_for_its_messages_time_and_ends_with_its_cancellation(town, hq):
    alert = send(hq, title="宣言", text="本文", ews=True, at="2027-03-01 10:00")
    assert signals(hq) == []
    town.advance(hours=1)
    assert signals(hq) == [1]
    cancel(hq, alert.message.document_id, "誤り")
    assert signals(hq) == []


def test_a_drill_cannot_ask_for_the_signal_at_first_or_later(hq, districts):
    with pytest.raises(api.Refusal, match="drill never"):
        order(hq, exercise=True, ews=True)
    with pytest.raises(api.Refusal, match="drill never"):
        update(hq, order(hq, exercise=True).message.document_id, ews=True)


def test_a_real_order_that_joins_one_with_the_signal_keeps_it(hq, districts):
    order(hq, ews=True)
    send(hq, "evacuate", hazard="flood", districts=["末吉"])
    assert signals(hq) == [1]
