"""What a town's nodes do with the messages of a prefecture that its roster names."""

from dataclasses import replace
from datetime import timedelta

import pytest

from dtn.store import Label
from kit import node as api
from kit.alerts import areas, copies, formats, xmlfile
from kit.alerts.lalert import envelope
from kit.alerts.message import STOP, Operation, Recipient, Task
from kit.node import timekeeping
from kit.node.authoring import issuing
from kit.node.drilling import drill_bounds, drills
from kit.node.equipment.scenes import Lookout
from kit.node.exchange import deliveries, outbox
from kit.node.exchange.outbox import Service
from kit.node.membership import introducing
from kit.node.messaging import attachments, message_store, messages, news, prefectures
from kit.node.sound import history
from kit.outputs.cues import Cue
from kit.trust import xml_signatures
from kit.words import Refusal
from tests import files, needs
from tests.command import Home, Terminal, found_hq
from tests.node.air.station import (
    ADVISORY,
    LIFTED,
    MAJOR,
    WARNING,
    Television,
    air,
    carrying,
    heartbeat,
    logged,
    objects,
    programme,
)
from tests.town import START, Clock, cancel, has_pictures, offered, send, states, telegram, titles

TOKYO, HACHIJO, AOGASHIMA = "130001", "134015", "134023"
ORDER = {"hazard": "flood", "districts": ["全域"]}
TSUNAMI = telegram({"320": WARNING})
ALL_CLEAR = telegram({"320": LIFTED}, START + timedelta(minutes=1))


@pytest.fixture
def tokyo(make_town):
    return make_town(name="東京都", area=TOKYO, regions=())


@pytest.fixture
def named(hq, tokyo):
    """Before any node is enrolled, so that each joins knowing it."""
    prefectures.name(hq, introducing.own_party(tokyo.hq), "見本 太郎")


def signed(sender, file):
    return message_store.signed(sender.hq, sender.issue(file).message)


def forged(sender, message, relayed=None, **issuer):
    """What a prefecture could sign with a program of its own."""
    own = sender.hq.credentials
    root = envelope.write(message, replace(issuing.issuer(sender.hq), **issuer), relayed)
    return xml_signatures.sign(root, own.keys.signing, own.hq)


def give(node, *each):
    return [messages.take(node, it, "file", "test").outcome for it in each]


def refusal_of(node, data):
    with pytest.raises(Refusal) as refused:
        give(node, data)
    return refused.value.phrase.key


def civil(**options):
    return files.l_alert("CivilProtection", "<Content>屋内に避難</Content>", **options)


def listed(node):
    alerts = [it for it in api.list_alerts(node, everything=True) if it.on_screen]
    return [(it.message.document_id, it.state, it.grade, it.wording("ja")) for it in alerts]


def test_only_the_hq_of_the_towns_own_prefecture_can_be_named(town, hq, tokyo, other_town):
    for node, party, why in (
        (hq, other_town.hq, "prefecture.not_ours"),
        (hq, town.add("gateway", "放送局"), "prefecture.not_hq"),
        (tokyo.hq, tokyo.hq, "prefecture.is_one"),
    ):
        with pytest.raises(Refusal) as refused:
            prefectures.name(node, introducing.own_party(party), "見本 太郎")
        assert (refused.value.phrase.key, node.roster.prefecture) == (why, None)


@pytest.mark.usefixtures("named")
def test_a_prefecture_sends_no_order_notice_or_command(hq, tokyo):
    order, missile = send(tokyo.hq, "evacuate", **ORDER).message, tokyo.issue(civil()).message
    stop = Recipient("loudSpealer", reproduction_media=(STOP,))
    for data in (
        forged(tokyo, order),
        forged(tokyo, replace(order, document_id="jma-tsunami-actual-1")),
        forged(tokyo, api.send_notice(tokyo.hq, "件名", "本文").message),
        forged(tokyo, replace(missile, recipients=(stop,))),
        forged(tokyo, replace(missile, operations=(Operation((), (Task("lock"),)),))),
        forged(tokyo, missile, id=envelope.sender_id(hq.id)),
    ):
        assert refusal_of(hq, data) == "prefecture.not_shareable"
    assert refusal_of(hq, forged(tokyo, missile, area="140007")) == "trust.out_of_scope"
    assert states(hq) == []


@pytest.mark.usefixtures("named")
@pytest.mark.parametrize("is_first", [True, False])
def test_a_prefecture_cannot_touch_what_the_town_wrote(town, hq, shelter, tokyo, is_first):
    own = [send(hq, "evacuate", **ORDER).message, send(hq, "missile").message]
    tokyo.advance(minutes=1)
    base, report = send(tokyo.hq, "missile").message, xmlfile.parse(TSUNAMI)
    warning = tokyo.issue(TSUNAMI).message
    revocation = api.draft_cancel(tokyo.hq, base.document_id, "誤報", silently=True).message
    attempts = [forged(tokyo, base)]
    for number, it in enumerate(own):
        changed = (
            replace(base, document_id=it.document_id, revision=9, type="cancel"),
            replace(revocation, revokes=it.document_id),
            replace(revocation, document_id=it.document_id, revision=9, revokes="none"),
        )
        attempts += [
            forged(tokyo, replace(each, distribution_id=f"{number}-{n}"))
            for n, each in enumerate(changed)
        ]
        aliased = replace(warning, distribution_id=it.distribution_id, aliases=(it.document_id,))
        attempts.append(forged(tokyo, aliased, report))
    towns = [message_store.signed(hq, it) for it in own]
    give(shelter, *(attempts + towns if is_first else towns + attempts))
    assert {it.message.distribution_id for it in api.list_alerts(shelter)} == {
        *(it.distribution_id for it in own),
        f"{tokyo.hq.id}-{base.distribution_id}",
    }


@pytest.mark.usefixtures("named")
@pytest.mark.parametrize("silently", [True, False])
def test_the_prefecture_and_the_town_can_each_withdraw_its_telegram(
    town, hq, shelter, tokyo, silently
):
    warning = signed(tokyo, TSUNAMI)
    for node in (hq, shelter):
        give(node, warning)
    document = api.list_alerts(hq)[0].message.document_id
    ended = cancel(tokyo.hq, document, "誤報", silently=silently).message
    give(shelter, message_store.signed(tokyo.hq, ended))
    cancel(hq, document, "誤報", silently=silently)
    assert titles(hq) == titles(shelter) == []
    give(hq, signed(tokyo, telegram({"320": WARNING}, START + timedelta(hours=1))))
    assert titles(hq) == ["表題"]


@pytest.mark.usefixtures("named")
@pytest.mark.parametrize("status", ["通常", "訓練"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_second_copy_changes_nothing_and_a_lift_from_either_ends_both(
    town, shelter, tokyo, order, status
):
    def outputs():
        alerts, read = api.list_alerts(shelter, everything=True), news.read(shelter)
        cues = [Cue(it, it.wording("ja"), None).key for it in alerts]
        calls = [(it.key, it.lifted_at) for it in Lookout(shelter).look().calls]
        return [it.message for it in alerts], read.past, cues, calls

    first, second = (town, tokyo)[::order]
    warning = telegram({"320": WARNING}, status=status)
    assert give(shelter, signed(first, warning)) == ["new"]
    for it in (town, tokyo):
        it.advance(hours=2)
    before, said = outputs(), logged(shelter)
    assert give(shelter, signed(second, warning)) == ["repeat"]
    assert (outputs(), logged(shelter), states(shelter)) == (before, said, ["in_force"])
    give(shelter, signed(first, telegram({"320": LIFTED}, town.hq.now().wall, status=status)))
    assert states(shelter) == ["lifted"]


@pytest.mark.usefixtures("named")
def test_nor_does_a_second_copy_that_the_disk_refused(town, shelter, tokyo):
    give(shelter, signed(town, TSUNAMI))
    before = [it.message for it in news.read(shelter).alerts]
    messages.hold(shelter, signed(tokyo, TSUNAMI))
    assert [it.message for it in news.read(shelter).alerts] == before


@pytest.mark.usefixtures("named")
def test_hq_still_sends_its_own_copy_when_the_prefectures_came_first(town, hq, shelter, tokyo):
    give(hq, signed(tokyo, TSUNAMI))
    own = town.issue(TSUNAMI)
    assert own.outcome == "new"
    assert offered(hq, Service.PREFECTURE) == []
    assert town.export(own.message).read_bytes() == message_store.signed(hq, own.message)
    Television(shelter).watch(air(hq))
    assert [it.message.distribution_id for it in api.list_alerts(shelter)] == [
        own.message.distribution_id
    ]


@pytest.mark.usefixtures("named")
def test_hq_puts_on_air_a_lift_that_it_has_only_from_the_prefecture(town, hq, shelter, tokyo):
    town.issue(TSUNAMI)
    set_ = Television(shelter).watch(air(hq))
    give(hq, signed(tokyo, ALL_CLEAR))
    set_.watch(air(hq))
    assert [(it.state, it.via) for it in api.list_alerts(shelter, everything=True)] == [
        ("lifted", ("broadcast",))
    ]


@pytest.mark.usefixtures("named")
def test_a_shelter_ferries_it_on_and_its_receipt_counts_for_hqs_copy(
    town, hq, shelter, second, ferry, tokyo
):
    town.carry(hq, shelter, second, ferry)
    tokyo.issue(TSUNAMI)
    send(tokyo.hq, "missile", attachments=[(tokyo.picture(3000), "")])
    own = town.issue(TSUNAMI).message
    Television(shelter).watch(air(tokyo.hq))
    town.carry(shelter, ferry)
    town.carry(ferry, hq)
    assert {it.name: it.has for it in deliveries.list_shelters(hq)} == {
        "三根小学校": (own.document_id,),
        "末吉公民館": (),
    }
    town.carry(ferry, second)
    for node in (hq, shelter, second):
        assert (len(titles(node)), has_pictures(node)) == (2, True)


@pytest.mark.usefixtures("named")
def test_what_an_earlier_release_carried_unread_is_read_after_the_update(town, hq, shelter, tokyo):
    town.issue(TSUNAMI)
    town.carry(hq, shelter)
    tokyo.issue(ALL_CLEAR)
    send(tokyo.hq, "missile", attachments=[(tokyo.picture(3000), "")])
    Television(hq).watch(air(tokyo.hq))
    carried = [*offered(hq, Service.PREFECTURE), *offered(hq, Service.PREFECTURE_FILES)]
    for it in (outbox.sign(hq, Service.PREFECTURE, b"junk"), *map(hq.store.get, carried)):
        outbox.keep(shelter, it, Label(it.key, outbox.UNKNOWN_PRIORITY))
    town.carry(shelter)
    assert (sorted(states(shelter)), has_pictures(shelter)) == (["in_force", "lifted"], True)
    assert sorted(offered(shelter, Service.PREFECTURE)) == sorted(offered(hq, Service.PREFECTURE))


@pytest.mark.usefixtures("named")
def test_a_prefecture_says_nothing_of_the_time_or_of_hq(town, shelter, tokyo):
    def known():
        return shelter.recall("fix", object), timekeeping.hq_last_heard(shelter)

    before = known()
    town.advance(hours=1)
    tokyo.advance(hours=1)
    give(shelter, signed(tokyo, TSUNAMI))
    set_ = Television(shelter).watch(carrying(heartbeat(tokyo.hq), *objects(tokyo.hq)))
    assert (titles(shelter), known(), set_.viewer.beats) == (["表題"], before, 0)


@pytest.mark.usefixtures("named")
def test_its_real_warning_ends_a_drill(town, hq, shelter, tokyo):
    drills.start(hq)
    town.carry(hq, shelter)
    give(shelter, signed(tokyo, TSUNAMI))
    assert drill_bounds.cause_of_leaving(shelter, drill_bounds.latest(shelter)) == "warning"


@pytest.mark.usefixtures("named")
def test_once_dropped_it_holds_nothing_up_and_what_it_lifted_stays_lifted(town, hq, shelter, tokyo):
    far_off = START + timedelta(days=900)
    give(
        shelter,
        signed(town, TSUNAMI),
        signed(tokyo, ALL_CLEAR),
        signed(tokyo, telegram({"320": WARNING}, event="2")),
        signed(town, telegram({"320": WARNING}, event="3")),
        signed(tokyo, telegram({"320": LIFTED}, far_off, event="3")),
    )
    town.advance(hours=1)
    prefectures.drop(hq, "見本 太郎")
    town.carry(shelter, hq, shelter)  # HQ is offered them all, and has nothing to refuse
    in_force = [it.message.document_id for it in api.list_alerts(shelter)]
    assert in_force == ["jma-tsunami-actual-3"]
    assert refusal_of(shelter, signed(tokyo, civil())) == "trust.other_town"


@pytest.mark.usefixtures("named")
@pytest.mark.parametrize(
    ("theirs", "stands"),
    [
        ([ADVISORY], "tsunami_advisory"),
        ([MAJOR], "tsunami_warning"),
        ([ADVISORY, WARNING], "tsunami_warning"),
    ],
)
def test_once_dropped_what_it_downgraded_stays_down_even_for_a_node_that_never_heard_it(
    town, hq, shelter, second, tokyo, theirs, stands
):
    later = [
        signed(tokyo, telegram({"320": it}, START + timedelta(minutes=number)))
        for number, it in enumerate(theirs, 1)
    ]
    town.issue(TSUNAMI)
    town.advance(minutes=5)
    give(hq, *later)
    town.carry(hq, shelter)
    prefectures.drop(hq, "見本 太郎")
    town.carry(hq, shelter)
    Television(second).watch(air(hq))
    for node in (hq, shelter, second):
        assert [it.grade.name for it in api.list_alerts(node)] == [stands]


@pytest.mark.usefixtures("named")
@pytest.mark.parametrize(("minutes", "shown"), [(5, ["表題"]), (30 * 24 * 60, [])])
def test_naming_it_again_brings_back_no_warning_whose_lift_may_have_been_missed(
    town, hq, tokyo, minutes, shown
):
    give(hq, signed(tokyo, TSUNAMI))
    town.advance(minutes=1)
    party = prefectures.drop(hq, "見本 太郎")
    town.advance(minutes=minutes)
    prefectures.name(hq, party, "見本 太郎")
    assert titles(hq) == shown
    give(hq, signed(tokyo, telegram({"320": WARNING}, hq.now().wall)))
    assert titles(hq) == ["表題"]


@pytest.mark.usefixtures("named")
def test_what_was_played_can_be_replayed_once_another_copy_stands_for_it(town, hq, tokyo):
    give(hq, signed(tokyo, TSUNAMI))
    own = town.issue(TSUNAMI).message  # as it would have played while the prefecture was dropped
    play = history.Play(1, "", own.distribution_id, own.document_id, {}, START, START, "played")
    then, now = history.then_and_now(hq, play)
    assert (then, now.state) == (None, "in_force")


@pytest.mark.usefixtures("named")
def test_all_else_on_a_shared_channel_is_passed_over_in_silence(shelter, tokyo, other_town):
    for sender in (tokyo, other_town):
        send(sender.hq, "evacuate", **ORDER, attachments=[(sender.picture(300), "")])
        sender.issue(civil(area=AOGASHIMA))
    other_town.issue(telegram({"320": ADVISORY}))
    before = logged(shelter)
    set_ = Television(shelter).watch(air(tokyo.hq), air(other_town.hq))
    assert (set_.said, logged(shelter), titles(shelter)) == ([], before, [])
    assert (set_.tally.refused, set_.tally.has_ours) == (0, False)


def test_what_came_round_before_the_naming_is_taken_then(town, hq, shelter, tokyo):
    tokyo.issue(TSUNAMI)
    send(tokyo.hq, "missile", attachments=[(tokyo.picture(3000), "")])
    set_ = Television(shelter, "recording").watch(air(tokyo.hq), air(hq))
    assert (titles(shelter), set_.tally.refused) == ([], 0)
    prefectures.name(hq, introducing.own_party(tokyo.hq), "見本 太郎")
    set_.watch(air(hq))
    assert (len(titles(shelter)), set_.tally.messages, has_pictures(shelter)) == (2, 2, True)


def test_a_file_that_could_not_be_put_by_is_taken_when_it_comes_round_again(
    town, hq, shelter, tokyo
):
    message = send(tokyo.hq, "missile", attachments=[(tokyo.picture(3000), "")]).message
    picture = carrying(*objects(tokyo.hq, message.attachments[0].sha256))
    set_ = Television(shelter).watch(picture, carrying(*objects(tokyo.hq)))
    prefectures.name(hq, introducing.own_party(tokyo.hq), "見本 太郎")
    set_.watch(air(hq))
    assert not attachments.has(shelter, message.attachments[0])
    set_.watch(picture, picture, picture)
    assert has_pictures(shelter)


def compare(make_town, sequence, area, regions=()):
    """After each file: a shelter that hears only the prefecture, against one that hears its HQ."""
    times = [formats.read(xmlfile.parse(it)).sent for it in sequence]
    clocks = {"make_clock": lambda *_: Clock(times[0])}
    town = make_town(area=area, regions=regions, **clocks)
    prefecture = make_town(name="県", area=areas.prefecture_of(area), regions=(), **clocks)
    prefectures.name(town.hq, introducing.own_party(prefecture.hq), "見本 太郎")
    unused = town.add("shelter", "避難所")
    steady, shown = [town.copy(unused), town.copy(unused)], []
    for file, sent in zip(sequence, times, strict=True):
        for sender in (town, prefecture):
            sender.advance(seconds=(sent - sender.hq.now().wall).total_seconds())
            sender.issue(file)
        on_air = [objects(it.hq) for it in (town, prefecture)]
        for pair in (steady, [town.copy(unused), town.copy(unused)]):
            for node, heard in zip(pair, on_air, strict=True):
                list(map(Television(node).viewer.landing.take, heard))
            assert listed(pair[0]) == listed(pair[1])
        shown.append([state for _, state, *_ in listed(pair[1])])
    return shown


def test_a_late_receiver_hears_its_own_lift_while_other_coasts_are_still_warned(make_town):
    steps = ({"320": WARNING, "321": WARNING}, {"320": LIFTED, "321": WARNING}, {"321": WARNING})
    sequence = [telegram(it, START + timedelta(minutes=n)) for n, it in enumerate(steps)]
    assert compare(make_town, sequence, HACHIJO, ["320"]) == [["in_force"], ["lifted"], ["lifted"]]


def test_civil_protection_shows_only_in_the_towns_that_it_names(make_town):
    sequence = [
        civil(document="a"),
        civil(document="b", minute=1, area=AOGASHIMA),
        civil(document="a", minute=2, revision=2, type="Cancel"),
    ]
    assert compare(make_town, sequence, HACHIJO) == [["in_force"], ["in_force"], ["cancelled"]]


def test_a_breach_in_the_next_town_leaves_our_river_warning_on_air(make_town):
    sequence = [files.river("40"), files.river("51", "1340200", minute=5)]
    assert compare(make_town, sequence, HACHIJO) == [["in_force"], ["in_force"]]


def test_at_a_prefecture_one_towns_warning_does_not_end_anothers(tokyo):
    tokyo.issue(civil(area=HACHIJO, document="a"))
    tokyo.issue(files.weather(files.OLD, ["03"]))
    tokyo.issue(civil(area=AOGASHIMA, document="b", minute=1))
    tokyo.issue(files.weather(files.OLD, ["03"], 30, "1340200").replace("本庁".encode(), b"B"))
    assert states(tokyo.hq) == ["in_force"] * 4
    assert len({it.lane for it in programme(tokyo.hq).items if it.content.name[-1] == "l"}) == 2


@pytest.mark.parametrize(
    ("pattern", "area", "regions"),
    [
        ("real/20231009*_VTSE41.xml", HACHIJO, ["320"]),
        ("sample/37_01_0*_VXSE43.xml", "382035", []),
        ("sample/15_08_0*_VPWW53.xml", "292010", []),
        ("sample/17_02_0*_VXWW50.xml", "013315", []),
        ("sample/16_02_02_*_VXKOii.xml", "412066", []),
        ("sample/45_0*_VFVO50.xml", "104256", []),
    ],
)
def test_real_telegrams_show_the_same_from_either_sender(make_town, pattern, area, regions):
    sequence = [it.read_bytes() for it in sorted(needs.corpus("alerts/jma").glob(pattern))]
    assert ["in_force"] in compare(make_town, sequence, area, regions)


def test_two_telegrams_of_one_second_that_differ_only_in_their_places_are_not_copies(town, tokyo):
    ours, theirs = (copies.identity(it.issue(TSUNAMI).message) for it in (town, tokyo))
    other = copies.identity(tokyo.issue(telegram({"321": WARNING})).message)
    assert ours == theirs != other


def test_staff_check_the_fingerprint_name_the_prefecture_and_drop_it(tmp_path):
    hq, tokyo, file = found_hq(tmp_path), Home(tmp_path / "tokyo"), tmp_path / "tokyo.json"
    tokyo("init", "--name", "東京都", "--area", TOKYO)
    fingerprint = tokyo("introduce", "--out", file).stdout.strip()[-39:]
    with Terminal("--home", hq.path, "prefecture", "name", file) as terminal:
        asked = terminal.read_until("[y/N]")
        assert fingerprint in asked and "earlier release" in asked
        assert hq.json("prefecture", "show") is None
        terminal.type("y")
        assert terminal.process.wait(60) == 0
    assert hq.json("prefecture", "show")["fingerprint"] == fingerprint
    hq("prefecture", "drop")
    assert "names no prefecture" in hq("prefecture", "drop", code=1).stderr
