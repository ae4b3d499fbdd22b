"""Whatever a town sends to the backbone, or to a gateway."""

import asyncio
import os
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from nats.errors import MaxPayloadError
from nats.js.errors import APIError

from kit import node as api
from kit.node import log
from kit.node.backbone import streams, subjects
from kit.node.backbone.subjects import FILES, GUESTS, TEXTS
from kit.node.counts import summaries
from kit.node.exchange import inbox, outbox
from kit.node.gateway import admission, airings, stops, towns
from kit.node.membership import introducing
from kit.node.neighbours import letters
from kit.node.places import sites
from kit.node.routing import uplink
from kit.node.routing.dispatch import Dispatcher
from kit.words import Refusal
from tests import needs
from tests.cluster import Cluster
from tests.limits.trials import accepted, saved, trial
from tests.town import send, telegram, titles

STORE_MEGABYTES = tomllib.loads(admission._SETTINGS.decode())["ferry"]["store_megabytes"]


@pytest.fixture
def nats_server():
    needs.program("nats-server", "nats-server")


def on_a_server(work):
    async def connected(cluster):
        async with await cluster.operator() as operator:
            await work(operator.jetstream(timeout=60))

    with Cluster(Path.cwd(), servers=1) as cluster:
        asyncio.run(connected(cluster))


def subject(stream, town):
    return stream.subjects.replace("*", town)


async def state(jetstream, stream):
    return (await jetstream.stream_info(stream.name)).state


@trial("a message on the backbone; an attachment", TEXTS.most_bytes, FILES.most_bytes)
def test_what_is_too_large_for_its_stream_is_logged_and_not_sent(hq):
    api.enrol(hq, "gateway", "放送局", Path("a.join"))
    padding = b"<Body><Text>%s</Text>" % os.urandom(TEXTS.most_bytes).hex().encode()
    warning = telegram({"320": "51"}, hq.now().wall).replace(b"<Body>", padding)
    accepted("alert import", saved("warning.xml", warning))
    picture = saved("map.png", b"\x89PNG\r\n\x1a\n" + os.urandom(FILES.most_bytes))
    send(hq, title="地図", text="本文", attachments=[(picture, "")])
    (dispatcher := Dispatcher(hq)).step()
    for stream in (TEXTS, FILES):
        sender = uplink.Sender(dispatcher, stream)
        own = (it for it in dispatcher.wanted if it.is_text == (stream is TEXTS))
        largest = max(own, key=lambda it: len(sender.bytes_of(it)))
        asyncio.run(sender.send(None, largest))
        assert f"{largest.name} is too large" in log.read_log(hq)[-1].phrase.say("en")


@pytest.mark.drill
@pytest.mark.usefixtures("nats_server")
@trial(
    "a town's messages there; attachments; counts; parts for one neighbour",
    *(it.most_each for it in subjects.STREAMS),
)
def test_a_towns_oldest_gives_way_and_no_other_towns_does():
    async def fill(jetstream):
        for stream in subjects.STREAMS:
            await jetstream.publish(subject(stream, "other"), bytes(stream.most_bytes))
            too_large = bytes(stream.most_bytes + subjects.HEADER_BYTES + 1)
            with pytest.raises((APIError, MaxPayloadError)):
                await jetstream.publish(subject(stream, "own"), too_large)
            for _ in range(stream.most_each + 1):
                await jetstream.publish(subject(stream, "own"), b"x")
            found = await state(jetstream, stream)
            assert (found.messages, found.first_seq) == (1 + stream.most_each, 1)
            with pytest.raises(APIError, match="no message found"):
                await jetstream.get_msg(stream.name, 2)

    on_a_server(fill)


@pytest.mark.usefixtures("nats_server")
@trial(
    "all towns' guests there; anything's age",
    streams._MOST_IN_ALL[GUESTS],
    *{it.days for it in subjects.STREAMS},
)
def test_guests_cannot_fill_a_server_and_nothing_stays_for_ever():
    async def fill(jetstream):
        for number in range(5):
            await jetstream.publish(subject(GUESTS, f"town{number}"), bytes(GUESTS.most_bytes))
        assert (await state(jetstream, GUESTS)).first_seq == 3
        for stream in subjects.STREAMS:
            await jetstream.publish(subject(stream, "own"), b"x")
            brief = replace(stream, days=0.2 / streams._DAY_SECONDS)
            await jetstream.update_stream(streams._settings(brief, 1))
        for stream in subjects.STREAMS:
            while (await state(jetstream, stream)).messages:
                await asyncio.sleep(0.05)

    streams._MOST_IN_ALL[GUESTS] = 4 * GUESTS.most_bytes - 1
    on_a_server(fill)


@trial("a town's counts", sites.MAX_SITES, summaries.MAX_BYTES)
def test_long_names_are_cut_and_the_counts_of_too_many_shelters_are_not_published(hq):
    def encoded(shelters):
        counts = (summaries.Count("避" * summaries.MAX_NAME, 1, 1, 0, None, None),) * shelters
        return summaries.encode(summaries.Summary(summaries.Order(), 0, False, counts), "", key)

    key = hq.credentials.keys.signing
    data = encoded(sites.MAX_SITES)
    read = summaries.check(summaries.unwrap(data), key.public_key())
    assert sum(it.heads for it in read.shelters) == sites.MAX_SITES
    with pytest.raises(Refusal, match="cannot be read"):
        summaries.unwrap(data.ljust(summaries.MAX_BYTES + 1))
    with pytest.raises(Refusal, match="5000 shelters"):
        encoded(sites.MAX_SITES + 1)


@trial("one part of a list of guests, unpacked", letters._MAX_UNPACKED_BYTES)
def test_a_small_letter_that_unpacks_to_too_much_is_refused(hq):
    def passed(size):
        letter = letters.Letter(letters.Head((0, 0), 0, {}, {}, True, False), part="a" * size)
        return letters.unseal(hq, letters.seal(hq, own, letter), {hq.id: own})

    own = introducing.own_party(hq)
    assert passed(letters._MAX_UNPACKED_BYTES - 1024)
    with pytest.raises(Refusal, match="cannot be read"):
        passed(letters._MAX_UNPACKED_BYTES)


def gateway_of(hq):
    api.enrol(hq, "gateway", "放送局", Path("first.join"))
    return api.join_home(Path("gateway"), Path("first.join"))


@trial("what a gateway may allow one town on air", stops.KILOBYTES[0], stops.KILOBYTES[-1])
def test_a_share_too_large_or_too_small_is_not_set(hq):
    for kilobytes in (stops.KILOBYTES[0] - 1, stops.KILOBYTES[-1] + 1):
        with pytest.raises(Refusal, match=r"10 .*100000"):
            stops.set_limit(hq, kilobytes, "見本 太郎")


@pytest.mark.drill
@trial("a gateway's store for each town after its first", STORE_MEGABYTES)
def test_a_town_that_floods_a_gateway_fills_only_its_own_store_and_can_still_warn(hq):
    other = api.init_home(Path("other"), "青ヶ島村", "134023", tsunami_regions=["320"])
    api.enrol(other, "gateway", "放送局", Path("second.join"))
    with towns.Towns(gateway_of(hq)) as served:
        town, piece = admission.add(served, Path("second.join")), bytes(8 * 2**20)
        with pytest.raises(Refusal) as refusal:
            for _ in range(STORE_MEGABYTES * 2**20 // len(piece) + 1):
                inbox.take(town, outbox.sign(other, "later", piece), sparing_room=True)
        assert refusal.value.phrase.key == "ferry.store_full"
        assert len(outbox.stored(town, "later")) == STORE_MEGABYTES * 2**20 // len(piece) - 1
        inbox.take(served.gateway, outbox.sign(hq, "later", piece), sparing_room=True)
        api.import_alerts(other, saved("warning.xml", telegram({"320": "51"}, other.now().wall)))
        [warning] = outbox.stored(other, outbox.Service.MESSAGES)
        inbox.take(town, other.store.get(warning.key), sparing_room=True)
        assert titles(town) == ["表題"]


@trial("messages in a gateway's report to a town", airings.MOST_MESSAGES)
def test_a_report_on_too_many_messages_still_reaches_hq(hq):
    gateway, names = gateway_of(hq), [f"m{it}" for it in range(airings.MOST_MESSAGES + 1)]
    told = dict.fromkeys(names, airings.Airing("on_air"))
    airings.tell(gateway, "on_air", 1000, told, is_news=True)
    for node in (gateway, hq):
        assert api.sync_folder(node, Path("stick")).refused == ()
    assert list(airings.latest(hq, gateway.id).messages) == names[:-1]
