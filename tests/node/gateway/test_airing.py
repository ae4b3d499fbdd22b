"""What a gateway puts on air for its towns, and what it tells them."""

import os
from datetime import timedelta

import pytest

from dtn import bundle
from kit import node as api
from kit.node.air import contents
from kit.node.authoring import townbook
from kit.node.gateway import downlink, echoes, rundowns, stops
from kit.node.membership import introducing, roster_entries
from kit.node.messaging import prefectures
from kit.node.routing import progress
from kit.node.routing.dispatch import Dispatcher
from kit.trust import roster
from kit.words import Refusal
from tests.node.air.station import LIFTED, TOKYO, WARNING, logged, pictured
from tests.node.gateway.studio import Broadcaster, fates, notice, watch
from tests.node.updates.workshop import send_update, wheel
from tests.town import START, cancel, has_pictures, send, states, telegram, titles, update


def test_a_receiver_on_a_shared_channel_acts_only_on_its_own_town_s_messages(
    town, other_town, shelter, station, offices
):
    theirs = other_town.add("receiver", "商店")
    notice(town, "八丈の給水"), notice(other_town, "青ヶ島の給水")
    stream = station.serve(*offices)
    for node, title in ((shelter, "八丈の給水"), (theirs, "青ヶ島の給水")):
        television = watch(node, stream)
        assert (titles(node), television.tally.refused, television.viewer.beats) == ([title], 0, 1)


def test_hq_learns_when_its_message_went_on_air_and_both_ends_log_it(town, hq, station, offices):
    message = notice(town)
    assert fates(hq) == {("給水", "放送局"): "not_there"}
    town.advance(seconds=7)
    station.serve(*offices)
    town.advance(seconds=7)
    station.serve(*offices)
    [fate] = progress.fates(hq, [message])
    assert (fate.airing.state, fate.airing.at) == ("on_air", START + timedelta(seconds=7))
    for node in (hq, station.node):
        [line] = [it for it in logged(node) if "went out" in it]
        assert "給水" in line and "on air (went out 03/01 09:00:07)" in line


def test_a_ferry_takes_a_message_to_the_gateway_and_brings_word_back(town, hq, shelter, station):
    notice(town)
    stick = town.carry(hq, station.node)
    watch(shelter, station.play())
    for node in (station.node, hq):
        api.sync_folder(node, stick)
    assert (titles(shelter), fates(hq)) == (["給水"], {("給水", "放送局"): "on_air"})
    assert not station.has_heartbeat(town)
    assert progress.troubles(hq) == []


def test_with_no_output_hq_is_told_so_and_nothing_counts_as_sent(town, hq, station, offices):
    message = notice(town)
    station.hear(offices[0])
    station.play(is_flowing=False)
    station.answer(hq)
    [fate] = progress.fates(hq, [message])
    assert (fate.airing.state, fate.airing.at) == ("off_air", None)
    assert [it.say("en") for it in progress.troubles(hq)] == ["放送局: not on air: no output"]


def test_a_town_cannot_send_as_another(town, other_town, hq, station, offices):
    notice(town)
    offices[0].step()
    theirs, wanted = station.home(other_town), offices[0].wanted[-1]
    real = contents.bundle_of(hq, wanted)
    with pytest.raises(Refusal, match="another town"):
        downlink.take(theirs, bundle.encode(real))
    # The same, readdressed as theirs.
    forged = bundle.encode(real).replace(hq.id.encode(), other_town.hq.id.encode())
    with pytest.raises(Refusal):
        downlink.take(theirs, forged)
    with pytest.raises(Refusal, match="another town"):
        rundowns.hear(theirs, offices[0].issued.signed)
    assert station.play() and station.names() == {}


def test_a_town_cannot_widen_its_own_area(other_town, station, offices):
    hq = other_town.hq
    roster_entries.publish(hq, roster.Entry(1, 0, roster.Town("青ヶ島村", "130001")))
    roster_entries.add(hq, roster.Town("青ヶ島村", "130001"))
    notice(other_town)
    with pytest.raises(Refusal, match="130001"):
        station.hear(offices[1])
    assert station.play() and station.names() == {}


def test_a_town_is_held_to_its_limit_with_text_first_and_the_gravest_of_that(
    town, other_town, hq, shelter, station, offices
):
    stops.set_limit(station.home(town), 10, "係")
    for number in range(4):
        notice(town, f"知らせ{number}")
        town.advance(seconds=1)
    pictured(town, 8000), pictured(other_town, 80_000)
    town.issue(telegram({"320": WARNING}))
    watch(shelter, station.serve(*offices))
    own = [it for it in station.editor.programme().items if it.tsi == 134015 and it.lane]
    assert sum(len(it.content.packed.data) for it in own) <= 10_000
    assert titles(shelter)[:2] == ["表題", "地図"] and not has_pictures(shelter)
    assert fates(hq)["知らせ0", "放送局"] == "too_large"
    assert any("attachments over the size limit: 1" in it for it in logged(hq))
    assert any("知らせ0" in it.say("ja") for it in progress.troubles(hq))
    assert [it.airing.left_out for it in progress.current_fates(other_town.hq)] == [0]
    stops.set_limit(station.home(town), 100, "係")
    watch(shelter, station.serve(*offices))
    assert len(titles(shelter)) == 6 and has_pictures(shelter)


def test_hq_is_told_of_an_update_that_does_not_fit_for_as_long_as_it_does_not(
    town, hq, station, offices
):
    stops.set_limit(station.home(town), 10, "係")
    send_update(town, wheel(files={"kit/ballast": os.urandom(20_000)}))
    station.serve(*offices)
    [said] = [it.say("en") for it in progress.refusals(hq)]
    assert "放送局" in said and "10 kB" in said
    assert sum(said in it for it in logged(hq)) == 1
    stops.set_limit(station.home(town), 100, "係")
    station.serve(*offices)
    assert progress.refusals(hq) == []


def test_a_stopped_message_leaves_the_air_and_its_cancellation_still_goes(
    town, other_town, hq, shelter, station, offices
):
    message, _ = notice(town), notice(other_town, "別")
    watch(shelter, station.serve(*offices))
    stops.stop_message(station.home(town), message, "係")
    station.serve(*offices)
    assert (list(station.names()), fates(hq)) == (["134023"], {("給水", "放送局"): "stopped"})
    assert any("係 stopped 給水" in it for it in logged(station.node))
    stops.resume_message(station.home(town), message, "係")
    assert len(station.names()) == 2
    stops.stop_message(station.home(town), message, "係")
    cancel(hq, message.document_id, "誤り")
    watch(shelter, station.serve(*offices))
    assert states(shelter) == ["cancelled"]


def test_stopping_a_warning_sends_receivers_to_look_elsewhere_and_a_notice_does_not(
    town, station, offices
):
    for message, stays in (
        (notice(town), True),
        (town.issue(telegram({"320": WARNING})).message, False),
    ):
        station.serve(*offices)
        stops.stop_message(station.home(town), message, "係")
        assert station.has_heartbeat(town) == stays


def test_a_stopped_town_loses_its_heartbeat_and_its_signal_and_the_others_keep_theirs(
    town, other_town, hq, station, offices
):
    town.issue(telegram({"320": WARNING})), notice(other_town)
    station.serve(*offices)
    assert station.editor.programme().warnings == [(2, TOKYO)]
    stops.stop_town(station.home(town), "係")
    station.serve(*offices)
    assert {it.tsi for it in station.editor.programme().items} == {134023}
    assert station.has_heartbeat(other_town) and not station.editor.programme().warnings
    assert set(fates(hq).values()) == {"town_stopped"}
    stops.resume_town(station.home(town), "係")
    station.serve(*offices)
    assert station.has_heartbeat(town) and set(fates(hq).values()) == {"on_air"}


def test_a_revoked_gateway_stops_and_its_word_counts_for_nothing(town, hq, station, offices):
    notice(town)
    station.serve(*offices)
    api.revoke(hq, station.node.member)
    station.hear(offices[0])
    assert station.names() == {}
    with pytest.raises(Refusal, match="not one of this town's gateways"):
        station.answer(hq)


def test_a_heartbeat_goes_only_while_the_gateway_has_every_message_and_hq_is_heard(
    town, hq, station, offices
):
    station.serve(*offices)
    assert station.has_heartbeat(town)
    message = notice(town)
    station.hear(offices[0], only=lambda it: it.kind != "message")
    station.answer(hq)
    assert not station.has_heartbeat(town)
    assert echoes.heard(hq)[station.node.id].lacks == {"message": (message.distribution_id,)}
    station.hear(offices[0])
    assert station.has_heartbeat(town)
    town.advance(seconds=61)
    assert not station.has_heartbeat(town) and station.names()


def test_revisions_in_any_order_and_any_number_of_times_leave_only_the_newest_on_air(
    town, hq, station, offices
):
    newest, sent = notice(town), []
    for text in "二三四":
        newest = update(hq, newest.document_id, text=text).message
        offices[0].step()
        sent.append(bundle.encode(contents.bundle_of(hq, offices[0].wanted[-1])))
    for data in (sent[2], sent[0], sent[2], sent[1]):
        downlink.take(station.node, data)
        assert station.names() == {"134015": [f"{newest.distribution_id}.xml"]}


def test_a_gateway_enrolled_for_some_districts_sends_only_what_concerns_them(town, hq, districts):
    station = Broadcaster(town, districts=["末吉"])
    town.add("receiver", "商店", districts=["末吉", "三根"], groups=["a"])
    audiences = {it: {"to_districts": [it]} for it in ("末吉", "三根")}
    for title, to in (audiences | {"全町": {}, "班": {"to_groups": ["a"]}}).items():
        send(hq, title=title, text="本文", **to)
    station.serve(Dispatcher(hq))
    assert {title for (title, _), state in fates(hq).items() if state != "on_air"} == {"三根"}
    assert fates(hq)["三根", "放送局"] == "elsewhere" and progress.troubles(hq) == []


def test_a_town_s_districts_and_regions_follow_it_onto_the_air(town, hq, shelter, station, offices):
    townbook.add_district(hq, "樫立", kana="かしたて")
    watch(shelter, station.serve(*offices))
    assert [it.name for it in shelter.roster.districts] == ["樫立"]


class TestAPrefecture:
    @pytest.fixture
    def all_towns(self, make_town, town, other_town):
        return (
            make_town(name="東京都", area="130001"),
            town,
            other_town,
            make_town(name="三宅村", area="133817"),
        )

    @pytest.fixture
    def station(self, all_towns):
        for it in all_towns[1:3]:
            prefectures.name(it.hq, introducing.own_party(all_towns[0].hq), "係")
        return Broadcaster(*all_towns)

    @pytest.fixture
    def offices(self, all_towns, station):
        return [Dispatcher(it.hq) for it in all_towns]

    def test_its_telegram_goes_once_for_the_towns_that_name_it_and_the_other_s_copy_goes_too(
        self, all_towns, station, offices
    ):
        shelters = [it.add("shelter", "学校") for it in all_towns[1:]]
        for code, at, state in (
            (WARNING, START, "in_force"),
            (LIFTED, START + timedelta(minutes=1), "lifted"),
        ):
            for it in all_towns:
                it.issue(telegram({"320": code}, at))
            stream = station.serve(*offices)
            assert set(station.names()) == {"130001", "133817"}
            for it in shelters:
                assert (watch(it, stream).tally.messages, states(it)) == (1, [state])
        assert [set(fates(it.hq).values()) for it in all_towns[1:]] == [{"shared"}] * 2 + [
            {"on_air"}
        ]
        assert all(it.airing.at for it in progress.current_fates(all_towns[1].hq))

    def test_a_town_s_copy_waits_for_nothing_and_comes_back_if_the_prefecture_s_is_stopped(
        self, all_towns, station, offices
    ):
        prefecture, town = all_towns[:2]
        town.issue(telegram({"320": WARNING}))
        station.serve(*offices)
        assert set(station.names()) == {"134015"}
        prefecture.issue(telegram({"320": WARNING}))
        station.serve(*offices)
        assert set(station.names()) == {"130001"}
        stops.stop_town(station.home(prefecture), "係")
        assert set(station.names()) == {"134015"}
