"""Past the signature and the seal: an input is the plain text, and a real node's keys wrap it.

A stolen node can say anything in its own name. So can a neighbour, and so might a later HQ.
"""

import json
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from unittest import mock

import cbor2
import msgspec

from dtn import bundle, cbor, notes, tcpcl
from dtn.bundle import BundleError
from kit.alerts import xmlfile
from kit.broadcast import packing
from kit.node.air.landing import Landing
from kit.node.answering import answers
from kit.node.authoring import relaying, townbook
from kit.node.counts import own, shelf, summaries
from kit.node.exchange import inbox, outbox, station
from kit.node.exchange.outbox import Service
from kit.node.gateway import echoes, rundowns
from kit.node.membership import introducing
from kit.node.neighbours import away, letters, towns
from kit.node.places import sites
from kit.node.places.situation import Watch
from kit.node.rolls import roll_files
from kit.roll import events
from kit.trust import seals, signed_bundles, xml_signatures
from kit.words import Refusal
from tests import files, neighbours
from tests.fuzz import alerts, duties, links, rolls
from tests.fuzz.papers import examples
from tests.fuzz.scene import scene
from tests.fuzz.target import Target, parted, say

_SIGNATURE = "{http://www.w3.org/2000/09/xmldsig#}Signature"


def _survives(take, matter, *readers):
    """True if any of them took it. Only then can anything have changed."""
    is_taken = None
    for node in (scene().fresh(getattr(scene(), it)) for it in readers or ("hq", "shelter")):
        try:
            take(node)
        except Refusal as refusal:
            say(refusal)
        else:
            is_taken = True
            duties.perform(node, matter)
    return is_taken


def _take(signed, node):
    try:
        [outcome] = inbox.take_all(node, [bundle.decode(bundle.encode(signed))])
    except Refusal as refusal:
        raise AssertionError(f"all that came with it is lost too: {refusal}") from refusal
    if isinstance(outcome, Refusal):
        raise outcome


def _author(name):
    return scene().fresh(getattr(scene(), name))


def _as_it_is(_, data):
    return data


def _service(author, service, matter, wrap=_as_it_is, unwrap=_as_it_is, more=list, readers=()):
    def run(data):
        sender = _author(author)
        try:
            signed = outbox.sign(sender, service, wrap(sender, data))
        except _UnwrappableError:
            return None
        return _survives(partial(_take, signed), matter, *readers)

    def seeds():
        sender = getattr(scene(), author)
        return [
            *dict.fromkeys(unwrap(sender, it) for it in scene().bodies(sender, service)),
            *more(),
        ]

    return Target(run, seeds, errors=())


class _UnwrappableError(Exception):
    """Not even its author could sign this."""


def _seal(sender, data):
    readers = {it.id: it.member.sealing_key for it in (scene().hq, scene().shelter)}
    return seals.seal(data, sender.id, readers, sender.roster.incident.id)


def _unseal(sender, sealed):
    reader = next(it for it in scene().town.nodes if seals.is_for(sealed, it.id))
    return seals.unseal(sealed, sender.id, reader.credentials.keys)


def _sealed(author, service, **options):
    return _service(author, service, "roll", _seal, _unseal, **options)


def _seal_readable(sender, data):
    """Only the lines that pass, so that one slow look at the roll tries many changes."""
    lines = []
    for line in events.split(data):
        with suppress(Refusal):
            lines += [line] * (events.decode(line).place == sender.member.place)
    return _seal(sender, events.join(lines))


def _every_event():
    stolen = scene().stolen
    batches = (_unseal(stolen, it) for it in scene().bodies(stolen, Service.ROLL))
    return [events.join(dict.fromkeys(line for it in batches for line in events.split(it)))]


def _sign_xml(signer, data):
    try:
        keys, certificate = signer.credentials.keys, signer.credentials.hq
        return xml_signatures.sign(xmlfile.parse(data), keys.signing, certificate)
    except (Refusal, ValueError, xmlfile.etree.LxmlError) as error:
        raise _UnwrappableError from error


def _unsign_xml(_, data):
    root = xmlfile.parse(data)
    root.remove(root.find(_SIGNATURE))
    return xmlfile.serialise(root)


def _as_a_new_message(sender, data):
    """Or the readers would know it already, by its ID."""
    return _unsign_xml(sender, data).replace(b"<distributionID>", b"<distributionID>0")


def _prefectures_messages():
    tokyo = scene().prefecture.hq
    return [_unsign_xml(tokyo, it) for it in scene().bodies(tokyo, Service.MESSAGES)]


def _seal_directory(hq, data):
    sealed = _seal(hq, zlib.compress(data))
    return cbor2.dumps([1, "0", hq.roster.incident.id, bytes(32), sealed])


def _unseal_directory(hq, body):
    return zlib.decompress(_unseal(hq, cbor.loads(body)[-1]))


_AUTHORS = ("hq", "stolen", "receiver", "gateway", "spare")


def _headers():
    return [
        json.dumps(
            {"author": author, "body": [author, service], "service": service}
            | {it: getattr(signed[-1][0].primary, it) for it in ("created", "sequence", "lifetime")}
        ).encode()
        for author in _AUTHORS
        for service in Service
        if (signed := scene().signed[getattr(scene(), author).id, service])
    ]


class _Header(msgspec.Struct):
    author: str
    body: tuple[str, str]  # the last that this node signed for this service
    service: str
    created: int
    sequence: int
    lifetime: int


def _header(data):
    """A true body, under any name, address and date."""
    try:
        it = msgspec.json.decode(data, type=_Header)
        _, body = scene().signed[getattr(scene(), it.body[0]).id, it.body[1]][-1]
        sender = _author(_AUTHORS[_AUTHORS.index(it.author)])
        primary = outbox.sign(sender, it.service, b"").primary
        primary = replace(primary, created=it.created, sequence=it.sequence, lifetime=it.lifetime)
        signed = signed_bundles.sign(primary, body, sender.credentials.keys.signing)
        bundle.decode(bundle.encode(signed))
    except (ValueError, RecursionError, AttributeError, IndexError, BundleError):
        return None
    return _survives(partial(_take, signed), "reports")


def _contact(data):
    """Each part is a note from a node whose certificate is good."""
    node, peer = _author("shelter"), scene().stolen
    contact, now = (
        station.open_contact(node, peer.id, "", is_active=False),
        node.read_clock().uptime,
    )
    own_end, their_end = outbox.node_endpoint(node.id), outbox.node_endpoint(peer.id)
    contact.receive(tcpcl.encode(tcpcl.SessInit(2, 2**18, 2**20, their_end)), now)
    for number, part in enumerate(parted(data)):
        contact.output(now)
        note = bundle.decode(notes.wrap(notes.Idle(0), their_end, own_end, number))
        load = bundle.encode(replace(note, payload=replace(note.payload, data=part)))
        contact.receive(tcpcl.encode(tcpcl.Segment(tcpcl.START | tcpcl.END, number, load)), now)
    contact.output(now)
    return contact.session.is_open or None


def _conversations():
    node = _author("shelter")
    contact = station.open_contact(node, scene().stolen.id, "", is_active=False)
    lanes = len(contact.giver.next_question().ranges)
    differing = msgspec.msgpack.encode(notes.Differences([0] * lanes))
    return [*links.NOTES, *(links.joined([differing, it]) for it in links.NOTES)]


def _aside(author, reader, service, hear):
    def run(data):
        signed = bundle.encode(outbox.sign(_author(author), service, data))
        return _survives(lambda node: hear(node, signed), "reports", reader)

    return Target(run, lambda: scene().bodies(getattr(scene(), author), service), errors=())


def _letter(data):
    """From a neighbour that shelters our people."""
    host, home = scene().hq, scene().neighbour.hq
    with mock.patch.object(letters.msgspec.json, "encode", lambda _: data):
        sealed = letters.seal(host, introducing.own_party(home), None)
    try:
        _, letter = letters.unseal(scene().fresh(home), sealed, towns.agreed(home))
        with home.transaction():
            away.take(home, host.id, letter)
    except Refusal as refusal:
        return say(refusal)
    duties.perform(home, "roll")
    return True


def _letters():
    file = neighbours.export(scene().town, scene().neighbour)
    home = scene().neighbour.hq
    written = msgspec.convert(json.loads(file.read_bytes())["letters"], list[bytes])
    return [msgspec.json.encode(letters.unseal(home, it, towns.agreed(home))[1]) for it in written]


def _counts(data):
    """From a town, at its prefecture."""
    key = scene().hq.credentials.keys.signing
    unchecked = summaries.Unchecked("", data, summaries.keys.sign(key, summaries._CONTEXT + data))
    try:
        summary = summaries.check(unchecked, key.public_key())
    except Refusal as refusal:
        return say(refusal)
    tray = shelf.Tray(tokyo := scene().fresh(scene().prefecture.hq))
    tray.put(shelf.Kept(scene().hq.id, "八丈町", "134015", summary, tokyo.read_clock(), 0))
    tray.write()
    duties.perform(tokyo, "counts")
    return summary


def _summaries():
    hq = _author("hq")
    return [msgspec.json.encode(own.summarise(hq, Watch().look(hq)))]


def _import_alerts(data):
    def take(hq):
        results = list(relaying.relay(hq, lambda: data, "file", "import", "係"))
        if all(isinstance(it, Refusal) for it in results):
            raise results[0]

    return _survives(take, "alerts", "hq")


def _imported(take, matter, seeds):
    def run(data):
        (file := scene().folder / "file").write_bytes(data)
        return _survives(lambda hq: take(hq, file), matter, "hq")

    return Target(run, seeds, errors=())


def _districts():
    return ["地区名,ふりがな,コード\n三根,みつね,501\n末吉,すえよし,\n".encode()]


def _land(data):
    """From any transmitter. The input is a sleeve and a content, which it packs soundly."""
    sleeve, *content = parted(data)
    packed = packing.pack(links.joined(content), links.with_good_crcs(sleeve)[:60_000]).data
    (landing := Landing(_author("shelter"), "tuner")).take(packed)
    return landing.tally


def _objects():
    signed = (scene().signed[scene().hq.id, it] for it in (*Service, "heartbeat"))
    return [links.joined(signed_bundles.split(it[-1][0])[::-1]) for it in signed if it]


def _call(data):
    return _survives(lambda hq: answers.take_call(hq, scene().stolen.id, data), "roll", "hq")


_SHELTER = {"readers": ["shelter"]}
TARGETS = {
    "inbox-header": Target(_header, _headers, errors=()),
    "inbox-roster": _service("hq", Service.ROSTER, "roster"),
    "inbox-messages": _service(
        "hq", Service.MESSAGES, "alerts", _sign_xml, _as_a_new_message, **_SHELTER
    ),
    "inbox-prefecture": _service(
        "stolen",
        Service.PREFECTURE,
        "alerts",
        lambda _, data: _sign_xml(scene().prefecture.hq, data),
        more=_prefectures_messages,
    ),
    "inbox-prefecture-files": _service(
        "stolen", Service.PREFECTURE_FILES, "alerts", more=lambda: [files.png()]
    ),
    "inbox-attachments": _service("hq", Service.ATTACHMENTS, "alerts", **_SHELTER),
    "inbox-names": _service("spare", Service.NAMES, "reports"),
    "inbox-roll": _sealed("stolen", Service.ROLL),
    "inbox-roll-crowd": replace(
        _service("stolen", Service.ROLL, "roll", _seal_readable), seeds=_every_event
    ),
    "inbox-roll-from-hq": _sealed("hq", Service.ROLL, **_SHELTER),
    "inbox-roll-seal": _service("stolen", Service.ROLL, "reports"),
    "inbox-answers": _sealed("receiver", Service.ANSWERS, readers=["hq"]),
    "inbox-answers-seal": _service("receiver", Service.ANSWERS, "reports"),
    "inbox-reports": _service("stolen", Service.REPORTS, "reports"),
    "inbox-receipts": _service("stolen", Service.RECEIPTS, "reports"),
    "inbox-directory": _service(
        "hq", Service.DIRECTORY, "roll", _seal_directory, _unseal_directory, **_SHELTER
    ),
    "inbox-directory-part": _service("hq", Service.DIRECTORY, "roll", **_SHELTER),
    "inbox-outcomes": _service("stolen", Service.OUTCOMES, "reports"),
    "inbox-updates": _service("hq", Service.UPDATES, "reports"),
    "inbox-airings": _service("gateway", Service.AIRINGS, "reports"),
    "rundown": _aside("hq", "gateway", rundowns.SERVICE, rundowns.hear),
    "echo": _aside("gateway", "hq", echoes.SERVICE, echoes.hear),
    "contact": Target(_contact, _conversations, errors=()),
    "landing": Target(_land, _objects),
    "radioed-call": Target(_call, lambda: scene().calls, errors=()),
    "letter": Target(_letter, _letters, errors=()),
    "counts": Target(_counts, _summaries, errors=()),
    "import-alerts": Target(_import_alerts, alerts.of_every_format, errors=()),
    "import-roll": _imported(roll_files.import_people, "roll", rolls.of_every_format),
    "import-shelters": _imported(sites.import_sites, "reports", rolls.shelter_files),
    "import-districts": _imported(townbook.import_districts, "alerts", _districts),
    "import-phrases": _imported(townbook.import_phrases, "alerts", partial(examples, "hq")),
}
