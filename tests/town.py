"""A town of real homes in one process, each with a clock that a test can turn."""

import os
import shutil
from dataclasses import replace
from datetime import datetime, timedelta

from dtn.store import Label
from dtn.uptime import Uptime
from kit import node as api
from kit.alerts import wording
from kit.alerts.message import JST
from kit.node import clock
from kit.node.exchange import outbox
from kit.node.messaging import attachments
from kit.node.rolls import finding, persons, scanning
from kit.node.rolls import roll as desk
from kit.roll import people
from kit.roll.events import Details
from kit.roll.passes import Holder

START = datetime(2027, 3, 1, 9, 0, tzinfo=JST)


class Clock:
    def __init__(self, wall=START):
        self.reading = clock.Reading(clock.to_unix_ms(wall), Uptime("boot", 0))

    def __call__(self):
        return self.reading

    def advance(self, **duration):
        ms = timedelta(**duration) // timedelta(milliseconds=1)
        uptime = replace(self.reading.uptime, ms=self.reading.uptime.ms + ms)
        self.reading = clock.Reading(self.reading.unix_ms + ms, uptime)

    def set(self, wall):
        self.reading = replace(self.reading, unix_ms=clock.to_unix_ms(wall))

    def restart(self):
        self.reading = replace(self.reading, uptime=Uptime(f"{self.reading.uptime.boot}+", 0))


class Town:
    def __init__(self, folder, name="八丈町", area="134015", regions=("320",), make_clock=Clock):
        self.folder = folder
        self._make_clock = make_clock
        self.hq = api.init_home(
            folder / "hq", name, area, tsunami_regions=regions, read_clock=make_clock()
        )
        self.nodes = [self.hq]
        self._paths = 0

    def path(self, suffix=""):
        self._paths += 1
        return self.folder / f"{self._paths}{suffix}"

    def add(self, role, name, **options):
        join_file = self.path(".join")
        api.enrol(self.hq, role, name, join_file, **options)
        same_time = self._make_clock(self.hq.now().wall)
        self.nodes.append(api.join_home(self.path(), join_file, read_clock=same_time))
        return self.nodes[-1]

    def copy(self, node):
        """Another machine, with a copy of this node's card."""
        node.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        home = shutil.copytree(
            node.home, self.path(), ignore=shutil.ignore_patterns("*-shm", "*-wal")
        )
        self.nodes.append(api.open_home(home, read_clock=self._make_clock(node.now().wall)))
        return self.nodes[-1]

    def duplicate(self, stick):
        return shutil.copytree(stick, self.path())

    def picture(self, size):
        file = self.path(".png")
        file.write_bytes(b"\x89PNG\r\n\x1a\n" + os.urandom(size))
        return file

    def advance(self, **duration):
        for node in self.nodes:
            node.read_clock.advance(**duration)

    def carry(self, *stops):
        """Take a new stick to each node in turn."""
        stick = self.path()
        for node in stops:
            assert api.sync_folder(node, stick).refused == ()
        return stick

    def issue(self, telegram):
        file = self.path(".xml")
        file.write_bytes(telegram)
        [taken] = api.import_alerts(self.hq, file)
        return taken

    def export(self, message):
        file = self.path(".xml")
        api.export_alert(self.hq, message.document_id, file)
        return file

    def close(self):
        for node in self.nodes:
            node.close()


def telegram(
    regions,
    at=START,
    *,
    status="通常",
    info_type="発表",
    event="1",
    serial="",
    title="津波警報・注意報・予報a",
    headline="見出し",
):
    """A tsunami telegram. `regions` gives each region's code of grade."""
    items = "".join(
        f"<Item><Area><Name>予報区{region}</Name><Code>{region}</Code></Area>"
        f"<Category><Kind><Code>{code}</Code></Kind></Category></Item>"
        for region, code in regions.items()
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Report xmlns="http://xml.kishou.go.jp/jmaxml1/">
<Control><Title>{title}</Title><DateTime>{at.isoformat()}</DateTime><Status>{status}</Status>
<PublishingOffice>気象庁</PublishingOffice></Control>
<Head><Title>表題</Title><ReportDateTime>{at.isoformat()}</ReportDateTime><EventID>{event}</EventID>
<InfoType>{info_type}</InfoType><Serial>{serial}</Serial><Headline><Text>{headline}</Text></Headline>
</Head><Body><Tsunami><Forecast>{items}</Forecast></Tsunami></Body></Report>""".encode()


def send(hq, template=None, **request):
    return api.send_draft(hq, api.draft_alert(hq, api.Request(template, **request)))


def update(hq, document, **request):
    return api.send_draft(hq, api.draft_update(hq, document, api.Request(**request)))


def lift(hq, document, *districts, text=None):
    return api.send_draft(hq, api.draft_lift(hq, document, districts, text))


def cancel(hq, document, reason, **options):
    return api.send_draft(hq, api.draft_cancel(hq, document, reason, **options))


def states(node, **options):
    return [alert.state for alert in api.list_alerts(node, everything=True, **options)]


def titles(node):
    return [alert.message.title for alert in api.list_alerts(node)]


def lines(node, language="ja"):
    """What the gravest document says."""
    alert = api.list_alerts(node, everything=True)[0]
    return wording.lines(alert.wording(language), alert.book)


def roll(node):
    return sorted((each.shelter, each.name, each.present) for each in api.list_people(node))


def offered(node, service):
    return [entry.key for entry in outbox.stored(node, service) if not entry.retired]


def burst(node, count, service="later"):
    """Small signed bundles, of a kind that every node only carries."""
    with node.transaction():
        for number in range(count):
            bundle = outbox.sign(node, service, b"%400d" % number)
            outbox.keep(node, bundle, Label(bundle.key, outbox.UNKNOWN_PRIORITY))


def rot(node, key):
    """Flip one bit of a stored bundle."""
    query = "SELECT id, data FROM bundles JOIN contents ON id = content WHERE key = ?"
    [(content, data)] = node.db.execute(query, [key])
    rotted = data[:-20] + bytes([data[-20] ^ 1]) + data[-19:]
    node.db.execute("UPDATE contents SET data = ? WHERE id = ?", [rotted, content])


def has_pictures(node, **options):
    named = [it for alert in api.list_alerts(node, **options) for it in alert.message.attachments]
    return bool(named) and all(attachments.read(node, it) for it in named)


def bundle_files(stick):
    return sorted(stick.rglob("*.bundle"))


def admit(node, *names, **said):
    """One person, or a household whose first member has these details."""
    first, *rest = names
    cards = [Details(name=first, **said), *(Details(name=name) for name in rest)]
    return desk.admit(node, [Holder(people.new_id(), card) for card in cards]).people


def pass_of(node, *persons):
    return scanning.make(node, [finding.one(node, it.id) for it in persons])


def scan(node, text):
    holders = scanning.read(node, text)
    return scanning.admit(node, holders, [it.id for it in holders])


def person(node, wanted):
    return persons.of(node, finding.one(node, getattr(wanted, "id", wanted)))


def on_disk(*folders):
    files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
    return b"".join(path.read_bytes() for path in files)
