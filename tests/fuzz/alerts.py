"""Other people's alerts, in each format, and what is made of them."""

import itertools
from datetime import timedelta

from lxml import etree

from kit.alerts import formats, wording, xmlfile
from kit.alerts.jma import framing
from kit.alerts.lalert import descriptors
from kit.alerts.locality import Locality
from kit.alerts.message import Consumer, Recipient
from kit.alerts.phrasebook import Phrasebook
from kit.alerts.standing import Standing
from kit.demo import telegrams
from kit.outputs import announcements, operations, performing, sounds
from kit.outputs.cues import Choices, Cue
from kit.outputs.passages import Reader
from kit.outputs.play_queue import PlayQueue
from kit.outputs.readings import Readings
from kit.web.maps import district_svg
from kit.words import Refusal
from tests import files
from tests.alerts.maps import topojson
from tests.fuzz.target import Target, chunks, real_files, say, text
from tests.town import START, telegram

_BOOK = Phrasebook()
_READER = Reader(_BOOK, Readings({}), ("ja", "en"))
_MESSAGES = [
    formats.read(xmlfile.parse(it))
    for it in (telegram({"320": "51"}), files.l_alert("GeneralInformation"))
]
_MOST_CHUNKS = 40
_HERE = Locality("134015")


def _read(data):
    """Every message in it can be put into words, announced, and asked what it would operate."""
    messages = []
    for reading in formats.read_each(xmlfile.parse(data)):
        if isinstance(reading, Refusal):
            say(reading)
            continue
        standing = Standing(reading.message, "in_force")
        for said in wording.in_every_language(standing, _BOOK):
            wording.lines(said, _BOOK)
        _announce(standing, next(iter(reading.message.recipients), None))
        operations.read(reading.message, "in_force", _HERE, is_relayed=True)
        messages.append(reading.message)
    return messages or None


def _announce(standing, recipient):
    cue = Cue(standing, wording.in_every_language(standing, _BOOK)[0], recipient)
    queue = PlayQueue({}, Choices())
    for now in (START, START + timedelta(hours=1)):
        queue.look([cue], (), now, now)
        for each in queue.waiting():
            queue.begin(each)
            queue.finish(each)
    return announcements.of_alert(standing, _READER, 100, recipient)


def _play(data):
    """As a descriptor asks, at a node with a voice and at one with none. It may never end, but it
    must keep giving sound, since only then can the speaker turn to anything else."""
    recipient = descriptors.read(text(data), Recipient)
    for message, voice in itertools.product(_MESSAGES, ([], [sounds.silence(0.1)])):
        plan = _announce(Standing(message, "in_force"), recipient)
        list(itertools.islice(performing.perform(plan, lambda _, it=voice: it), _MOST_CHUNKS))
    return recipient


def _jma():
    ours = [telegram({"320": "51"}), telegrams.warning(START), files.river("40")]
    ours.append(files.weather(files.NEW_RAIN, {"43": "発表"}))
    return [*ours, *real_files("alerts/jma/*/*.xml")]


def _l_alert():
    ours = [
        files.l_alert("EvacuationOrder", files.order(("避難指示", "発令", "三根")), valid_minute=9),
        files.l_alert("Shelter", files.shelters(("三根小学校", "避難所", "開設"))),
        files.l_alert("UrgentMail", **files.ADDITIONS),
    ]
    return [*ours, *real_files("alerts/lalert/*.xml", "alerts/edxl/*")]


def _cap():
    return [files.cap("a", info=files.geocode("JISX0402", "13401")), *real_files("alerts/cap/*/*")]


def of_every_format():
    return [*_jma()[:4], *_l_alert()[:3], *_cap()[:1], *real_files("alerts/cap/spec/*")]


def _descriptor(shape):
    def run(data):
        read = descriptors.read(text(data), shape)
        descriptors.read(descriptors.write(read), shape)
        return read

    return run


def _recipients():
    timed = Recipient("radio", "1", valid_date_time=START + timedelta(hours=1), report=True)
    played = Recipient(
        "loudSpealer",
        wake_up=True,
        reproduction_class=("audio", "text"),
        reproduction_time=30,
        reproduction_count=2,
        reproduction_speed=1.5,
        reproduction_volume=80,
        reproduction_date_time=START,
        reproduction_repeat="*/10 6-21 1,L * 1-5",
        reproduction_media=("1", "m1"),
        reproduction_type="1",
    )
    return [it.encode() for it in (*map(descriptors.write, (played, timed)), files.LOOSE_RECIPIENT)]


def _consumers():
    loose = files.LOOSE_CONSUMER
    return [loose.encode(), descriptors.write(descriptors.read(loose, Consumer)).encode()]


def _frames(data):
    reader = framing.Reader()
    frames = [it for chunk in chunks(data) for it in reader.read(chunk)]
    for frame in frames:
        reader.look_inside(frame)
    return [(it.telegram, it.reply) for it in (*frames, *reader.give_up())]


def _line():
    frames = [(b"EN", b"chk"), (b"BI", b"heading\n<?xml version='1.0'?><Report/>"), (b"AN", b"")]
    return [b"".join(framing.encode(framing.Frame(*it)) for it in frames)]


TARGETS = {
    "jma": Target(_read, _jma),
    "l-alert": Target(_read, _l_alert),
    "cap": Target(_read, _cap),
    "recipient": Target(_descriptor(Recipient), _recipients),
    "recipient-played": Target(_play, _recipients),
    "consumer": Target(_descriptor(Consumer), _consumers),
    "topojson": Target(lambda it: etree.fromstring(district_svg(it)), lambda: [topojson()]),
    "j-alert-framing": Target(_frames, _line, ()),
}
