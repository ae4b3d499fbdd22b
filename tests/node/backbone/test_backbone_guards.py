"""What a real server lets each party do. Each trespass is tried beside a use that is allowed."""

import asyncio
import json
import ssl
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from nats.js.errors import APIError

from kit.node.backbone import client, connection, folders, subjects, tickets
from kit.node.backbone.subjects import API, COUNTS, FILES, GUESTS, STREAMS, TEXTS
from kit.node.membership import introducing
from kit.trust import certificates, keys
from kit.trust.backbone_authority import Issuer
from kit.words import Refusal
from tests.cluster import Cluster, until
from tests.town import Town

_PATIENCE = 60


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guards")
    ours, theirs = Town(folder / "a"), Town(folder / "b", name="青ヶ島村", area="134023")
    gateways = [ours.add("gateway", name) for name in ("見本放送", "見本テレビ")]
    with Cluster(folder, servers=1) as backbone:
        backbone.admit(ours.hq, theirs.hq, *gateways)
        nodes = (ours.hq, theirs.hq, *gateways)
        yield backbone, dict(zip(("town", "other", "gateway", "rival"), nodes, strict=True))
    ours.close()
    theirs.close()


async def party(node):
    connected, ticket, refused = await connection.connect(node), tickets.held(node), []
    connected.on_refused = refused.append
    return SimpleNamespace(
        node=node,
        id=ticket.party_id,
        consumer=ticket.consumer(introducing.own_credentials(node).keys),
        nats=connected,
        js=connected.jetstream(timeout=_PATIENCE),
        refused=refused,
        pull=lambda stream, **options: connection.pull(connected, node, stream, **options),
    )


@asynccontextmanager
async def everyone(shared):
    backbone, nodes = shared
    parties = {name: await party(node) for name, node in nodes.items()}
    async with await backbone.operator() as operator:
        yield SimpleNamespace(**parties, operator=operator.jetstream(), everything=operator)
    for it in parties.values():
        await it.nats.discard()


def played(test):
    def run(shared):
        async def play():
            async with everyone(shared) as cast:
                await test(cast)

        asyncio.run(play())

    return run


async def is_refused(who, subject, *, subscribing=False):
    who.refused.clear()
    await (who.nats.subscribe(subject) if subscribing else who.nats.publish(subject, b"{}"))
    await who.nats.request(f"{API}.STREAM.INFO.{TEXTS.name}", timeout=_PATIENCE)
    return any(subject.lower() in it.say("en").lower() for it in who.refused)


async def stored(cast, stream, subject):
    state = (await cast.operator.stream_info(stream.name, subjects_filter=subject)).state
    return (state.subjects or {}).get(subject, 0)


async def drain(pull):
    taken = []
    while (await pull.consumer_info()).num_pending:
        taken += await pull.fetch(1, _PATIENCE)
        await taken[-1].ack_sync(_PATIENCE)
    return taken


@played
async def test_a_town_that_publishes_as_another_is_refused_by_the_server(cast):
    def to_gateway(sender):
        return subjects.guests(sender, cast.gateway.id)

    for kind in (subjects.texts, subjects.files, subjects.counts, subjects.rundowns, to_gateway):
        assert await is_refused(cast.town, kind(cast.other.id))
        assert await is_refused(cast.gateway, kind(cast.other.id))
        assert await is_refused(cast.gateway, kind(cast.gateway.id))
        assert not await is_refused(cast.town, kind(cast.town.id))
    assert await stored(cast, FILES, subjects.files(cast.other.id)) == 0
    assert await stored(cast, FILES, subjects.files(cast.town.id)) > 0


@played
async def test_only_a_gateway_tells_of_airings_and_only_its_own(cast):
    heard = await cast.town.nats.subscribe(subjects.airings("*", cast.town.id))
    assert await is_refused(cast.town, subjects.airings(cast.town.id, cast.town.id))
    assert await is_refused(cast.rival, subjects.airings(cast.gateway.id, cast.town.id))
    assert not await is_refused(cast.rival, subjects.airings(cast.rival.id, cast.town.id))
    assert subjects.sender_of((await heard.next_msg(_PATIENCE)).subject) == cast.rival.id


@played
async def test_nobody_listens_to_what_is_for_another(cast):
    private = (">", "$JS.>", "_INBOX.>", f"{subjects.inbox(cast.other.id)}.>", GUESTS.subjects)
    for subject in (*private, TEXTS.subjects, subjects.airings("*", cast.other.id)):
        assert await is_refused(cast.town, subject, subscribing=True)
        assert await is_refused(cast.gateway, subject, subscribing=True)
    assert await is_refused(cast.town, subjects.rundowns("*"), subscribing=True)
    assert not await is_refused(cast.gateway, subjects.rundowns("*"), subscribing=True)


@played
async def test_nobody_alters_a_stream_or_touches_anothers_consumer(cast):
    for who, victim, stream in ((cast.town, cast.other, COUNTS), (cast.rival, cast.gateway, TEXTS)):
        theirs = f"{stream.name}.{victim.consumer}"
        on_streams = ("CREATE", "UPDATE", "DELETE", "PURGE", "MSG.DELETE", "MSG.GET", "SNAPSHOT")
        on_consumers = ("CREATE", "DURABLE.CREATE", "INFO", "DELETE", "MSG.NEXT")
        for subject in (
            *(f"{API}.STREAM.{verb}.{stream.name}" for verb in on_streams),
            *(f"{API}.CONSUMER.{verb}.{theirs}" for verb in on_consumers),
            *(f"{API}.CONSUMER.{verb}.{stream.name}" for verb in ("CREATE", "NAMES", "LIST")),
            f"$JS.ACK.{theirs}.1.1.1.1.0",
        ):
            assert await is_refused(who, subject), subject
            assert await is_refused(who, subject.replace(API, "$JS.API")), subject
    for who, stream in ((cast.town, TEXTS), (cast.gateway, COUNTS), (cast.gateway, GUESTS)):
        assert await is_refused(who, f"{API}.CONSUMER.CREATE.{stream.name}.{who.consumer}.x")


async def ask_for_consumer(who, stream, named_filter, **config):
    subject = f"{API}.CONSUMER.CREATE.{stream.name}.{who.consumer}.{named_filter}"
    body = {"stream_name": stream.name, "config": {"ack_policy": "explicit", **config}}
    return json.loads((await who.nats.request(subject, json.dumps(body).encode(), _PATIENCE)).data)


@played
async def test_a_town_reads_only_the_guests_that_are_addressed_to_it(cast):
    own, name = subjects.guests("*", cast.town.id), cast.town.consumer
    await cast.other.js.publish(subjects.guests(cast.other.id, "0" * 16), b"for a third")
    await cast.other.js.publish(subjects.guests(cast.other.id, cast.town.id), b"for us")
    wide = f"{API}.CONSUMER.CREATE.{GUESTS.name}.{name}.{GUESTS.subjects}"
    assert await is_refused(cast.town, wide)
    for config in ({}, {"filter_subject": GUESTS.subjects}):
        assert "error" in await ask_for_consumer(
            cast.town, GUESTS, own, durable_name=name, **config
        )
    as_other = {"durable_name": cast.other.consumer, "filter_subject": own}
    assert "error" in await ask_for_consumer(cast.town, GUESTS, own, **as_other)
    assert [it.data for it in await drain(await cast.town.pull(GUESTS))] == [b"for us"]


@played
async def test_a_reply_subject_writes_under_no_other_name_and_deletes_nothing(cast):
    await cast.other.js.publish(subjects.counts(cast.other.id), b"true")
    await cast.gateway.pull(TEXTS)
    taken = await drain(await cast.town.pull(COUNTS, afresh=True))
    for reply in (
        subjects.counts(cast.other.id),
        f"$JS.API.STREAM.DELETE.{FILES.name}",
        f"$JS.API.CONSUMER.DELETE.{TEXTS.name}.{cast.gateway.consumer}",
        f"{API}.CONSUMER.DELETE.{TEXTS.name}.{cast.gateway.consumer}",
    ):
        await cast.town.nats.publish(subjects.counts(cast.town.id), b"own", reply)
        await cast.town.nats.publish(taken[0].reply, b"+ACK", reply)
        # These are answered after the two above, by the same stream and consumer.
        await cast.town.js.publish(subjects.counts(cast.town.id), b"own")
        await cast.town.nats.request(taken[0].reply, b"+ACK", _PATIENCE)
    await cast.town.js.publish(subjects.counts(cast.town.id), b"own")
    kept = await cast.operator.get_last_msg(COUNTS.name, subjects.counts(cast.other.id))
    assert kept.data == b"true"
    assert len(await cast.operator.streams_info()) == len(STREAMS)
    assert await cast.operator.consumer_info(TEXTS.name, cast.gateway.consumer)


@played
async def test_a_consumer_that_pushes_reaches_no_stream_and_no_consumer_by_its_partys_id(cast):
    own, name = subjects.counts(cast.town.id), cast.town.consumer
    await cast.gateway.pull(TEXTS)
    await cast.town.js.publish(own, b"")
    await cast.town.pull(COUNTS)
    for target in (
        subjects.texts(cast.other.id),
        f"$JS.API.STREAM.DELETE.{FILES.name}",
        f"$JS.API.CONSUMER.MSG.NEXT.{TEXTS.name}.{cast.gateway.id}",
    ):
        await cast.town.js.delete_consumer(COUNTS.name, name)
        config = {"durable_name": name, "filter_subject": own, "deliver_subject": target}
        await ask_for_consumer(cast.town, COUNTS, own, **config)
        info = await cast.town.js.consumer_info(COUNTS.name, name)
        assert (info.push_bound or False, info.num_pending) == (False, 1), target
    await cast.town.js.delete_consumer(COUNTS.name, name)


@played
async def test_a_rollup_header_empties_nothing(cast):
    await cast.other.js.publish(subjects.texts(cast.other.id), b"order")
    with pytest.raises(APIError, match="rollup"):
        await cast.town.js.publish(subjects.texts(cast.town.id), headers={"Nats-Rollup": "all"})
    assert await stored(cast, TEXTS, subjects.texts(cast.other.id)) > 0


@played
async def test_a_malformed_message_stops_no_reader(cast):
    pull = await cast.gateway.pull(TEXTS)
    rundowns = await cast.gateway.nats.subscribe(subjects.rundowns("*"))
    await drain(pull)  # by the end of which the server knows of the subscription
    subject = subjects.texts(cast.town.id).encode()
    headers = (b"NATS/1.0", b"NATS/1.0 \xff\r\n\r\n", b"NATS/1.0\r\nStatus: 408\r\n\r\n")
    for it in headers:
        command = b"HPUB %s %d %d\r\n%sx\r\n" % (subject, len(it), len(it) + 1, it)
        await cast.town.nats._send_command(command)
    rundown = subjects.rundowns(cast.town.id).encode()
    await cast.town.nats._send_command(b"PUB %s \xff 1\r\nx\r\n" % rundown)
    await cast.town.js.publish(subject.decode(), b"order")
    assert (await rundowns.next_msg(_PATIENCE)).data == b"x"
    assert [it.data for it in await drain(pull)] == [b"x", b"x", b"x", b"order"]


@played
async def test_the_largest_file_crosses_with_its_headers(cast):
    pull, data = await cast.gateway.pull(FILES), bytes(FILES.most_bytes)
    await cast.town.js.publish(
        subjects.files(cast.town.id), data, headers={"Nats-Msg-Id": "f" * 64}
    )
    assert (await drain(pull))[-1].data == data


@played
async def test_a_reader_of_counts_gets_each_towns_latest_and_then_changes(cast):
    for who, data in ((cast.town, b"1"), (cast.other, b"2"), (cast.town, b"3")):
        await who.js.publish(subjects.counts(who.id), data)
    assert [it.data for it in await drain(await cast.other.pull(COUNTS))] == [b"2", b"3"]
    await cast.town.js.publish(subjects.counts(cast.town.id), b"4")
    assert [it.data for it in await drain(await cast.other.pull(COUNTS))] == [b"4"]
    assert len(await drain(await cast.other.pull(COUNTS, afresh=True))) == 2


def test_only_the_backbones_own_certificate_for_an_admitted_key_connects(shared):
    backbone, nodes = shared
    node, addresses = nodes["town"], [backbone.servers[0].address]
    ticket, own = tickets.held(node), node.credentials
    stranger = Issuer.generate("backbone").for_party(introducing.own_party(node))

    async def dial(pem, key=own.keys.signing, authority_pem=ticket.authority_pem):
        context = client.tls_context(authority_pem, pem, key)
        await (await client.dial(addresses, context, node.id)).discard()

    asyncio.run(dial(ticket.certificate_pem))
    for certificate in (stranger, own.certificate):
        pem = certificates.to_pem(certificate).decode()
        with pytest.raises(Refusal):
            asyncio.run(dial(pem))
        with pytest.raises(Refusal, match="not one that this backbone gave"):
            tickets.proved(node, pem)
    with pytest.raises(Refusal, match="cannot prove"):
        asyncio.run(dial(ticket.certificate_pem, authority_pem=own.to_pems().certificate))
    # Whoever takes a server has a certificate from the authority, and is still no user.
    server = backbone.folder / backbone.servers[0].name
    key = keys.Keys.from_pem(
        (server / "server-key.pem").read_bytes(), keys.to_pem(own.keys.sealing)
    )
    with pytest.raises(Refusal):
        asyncio.run(dial((server / "server.pem").read_text(), key.signing))
    with pytest.raises(Refusal):
        tickets.proved(node, (server / "server.pem").read_text())


def test_an_expelled_party_is_cut_off_and_stays_out_while_others_go_on(backbone, hq, other_town):
    async def play():
        gone, staying = await party(hq), await party(other_town.hq)
        await staying.js.publish(subjects.texts(staying.id), b"before")
        backbone.expel(hq)
        await until(gone.nats.lost.is_set)
        with pytest.raises(Refusal, match="expelled"):
            await connection.connect(hq)
        assert (await staying.js.publish(subjects.texts(staying.id), b"after")).seq == 2
        await staying.nats.discard()

    backbone.admit(hq, other_town.hq)
    asyncio.run(play())


def test_a_partys_certificate_cannot_join_as_a_server(tmp_path, hq):
    async def is_heard(context):
        reader, writer = await asyncio.open_connection(first.host, first.route_port)
        try:
            await writer.start_tls(context, server_hostname=first.host)
            return (await reader.readline()).startswith(b"INFO")
        except (ssl.SSLError, ConnectionError):
            return False
        finally:
            writer.transport.abort()

    cluster = Cluster(tmp_path)
    try:
        cluster.revive(first := cluster.servers[0])
        cluster.admit(hq)
        second = cluster.folder / folders.load(cluster.folder).servers[1].name
        of_routes = (second / "route-authority.pem").read_text()
        as_server = ssl.create_default_context(cadata=of_routes)
        as_server.load_cert_chain(second / "route.pem", second / "server-key.pem")
        pem = tickets.held(hq).certificate_pem
        as_party = client.tls_context(of_routes, pem, hq.credentials.keys.signing)
        assert [asyncio.run(is_heard(it)) for it in (as_server, as_party)] == [True, False]
    finally:
        cluster.close()
