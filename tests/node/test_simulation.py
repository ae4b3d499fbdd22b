"""Random routes, cuts, losses, restores and clocks, on the I/O-free core. Each must converge.

The check is against a list that the test keeps for itself of what each desk was told.
"""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from kit import node as api
from kit.node import database, log
from kit.node.exchange import receipts, upkeep
from kit.node.reporting import reports
from kit.node.rolls import sealed_rolls
from tests.town import START, cancel, has_pictures, offered, rot, send, telegram, update
from tests.wire import Wire, meet

SEEDS = 100
STEPS = 30
WRONG_CLOCKS = (datetime(1970, 1, 1, tzinfo=UTC), START + timedelta(days=3650))


@pytest.fixture(autouse=True)
def no_disk_syncs(monkeypatch):
    """No power is cut here, and syncing would be most of the time."""
    connect = database.connect

    def quickly(path):
        db = connect(path)
        db.execute("PRAGMA synchronous = OFF")
        return db

    monkeypatch.setattr(database, "connect", quickly)
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


class Disaster:
    def __init__(self, town, seed):
        self.town, self.hq, self.random = town, town.hq, random.Random(seed)
        places = self.random.choice(["XY", "XXY", "XYZ"])
        self.shelters = [town.add("shelter", place) for place in places]
        self.ferries = [town.add("ferry", "車") for _ in range(self.random.randint(1, 2))]
        self.stick, self.wires, self.backups = town.path(), [], []
        self.people, self.notices, self.is_warned = {}, {}, False

    @property
    def nodes(self):
        return [self.hq, *self.shelters, *self.ferries]

    def play(self):
        weights = {
            self.link: 8, self.talk: 12, self.cut: 3, self.use_stick: 2, self.check_in: 5,
            self.check_out: 2, self.notify: 2, self.change: 1, self.warn_or_lift: 2,
            self.restart: 2, self.lose_ferry: 1, self.clone: 0.3, self.back_up: 1.5,
            self.restore: 1.5, self.wear: 1,
        }  # fmt: skip
        for step in self.random.choices(list(weights), list(weights.values()), k=STEPS):
            self.town.advance(seconds=1)
            step()

    def link(self):
        self.wires.append(Wire(*self.random.sample(self.nodes, 2)))
        self.talk()

    def talk(self):
        """Every link that is up moves some way, in turn with the others."""
        most = self.random.choice([60, 700, 5000, 100_000])
        for _ in range(self.random.randrange(30) if self.wires else 0):
            self.random.choice(self.wires).step(self.random.randrange(2), most)

    def cut(self):
        self.wires = [wire for wire in self.wires if self.random.random() < 0.3]

    def use_stick(self):
        refused = api.sync_folder(self.random.choice(self.nodes), self.stick).refused
        # A sender's roster entry may have rotted on its way here.
        assert [it for it in refused if "not on this node's roster" not in str(it)] == []

    def check_in(self):
        desk = self.random.choice(self.shelters)
        self.people[api.check_in(desk, "見本").id] = (desk.member.name, True)

    def check_out(self):
        desk = self.random.choice(self.shelters)
        if present := [person.id for person in api.list_people(desk) if person.present]:
            self.people[api.check_out(desk, present[0]).id] = (desk.member.name, False)

    def notify(self):
        size, title = self.random.choice([0, 0, 150_000]), f"お知らせ{self.random.random()}"
        attached = [(self.town.picture(size), "")] if size else None
        notice = send(self.hq, title=title, text="本文", attachments=attached).message
        self.notices[notice.document_id] = title

    def change(self):
        for document in list(self.notices)[:1]:
            if self.random.random() < 0.5:
                cancel(self.hq, document, "誤り")
                del self.notices[document]
            else:
                self.notices[document] += "改"
                update(self.hq, document, title=self.notices[document])

    def warn_or_lift(self):
        self.is_warned = not self.is_warned
        self.town.issue(telegram({"320": "53" if self.is_warned else "60"}, self.hq.now().wall))

    def restart(self):
        node = self.random.choice(self.nodes)
        self.wires = [wire for wire in self.wires if node not in wire.nodes]
        node.read_clock.restart()
        if not node.is_hq and self.random.random() < 0.6:
            node.read_clock.set(self.random.choice(WRONG_CLOCKS))

    def lose_ferry(self):
        lost = self.ferries.pop(0)
        self.wires = [wire for wire in self.wires if lost not in wire.nodes]
        self.ferries.append(self.town.add("ferry", "車"))
        self.stick = self.town.path()

    def clone(self):
        self.shelters.append(self.town.copy(self.random.choice(self.shelters)))

    def back_up(self):
        node = self.random.choice([self.hq, *self.shelters])
        self.backups.append((node, self.town.copy(node)))

    def restore(self):
        """The card dies once what only it knew has got out, since nothing could save that."""
        lost, backup = self.backups.pop() if self.backups else (None, None)
        if lost not in self.nodes:
            return
        self.wires = [wire for wire in self.wires if lost not in wire.nodes]
        if lost.is_hq:
            meet(lost, self.shelters[0])
            meet(backup, self.shelters[0])  # or its staff could not update what they had sent
            self.hq = self.town.hq = backup
        else:
            meet(lost, self.hq)
            self.shelters[self.shelters.index(lost)] = backup
        # Two dead cards may have held a roll's only copies.
        self.backups = []

    def wear(self):
        node = self.random.choice(self.nodes)
        service = self.random.choice(["roster", "messages", "roll", "reports", "receipts"])
        for key in offered(node, service)[-1:]:
            rot(node, key)

    def settle(self):
        """One ferry drives round until a whole round moves nothing."""
        ferry = self.ferries[0]
        stops = [node for node in self.nodes if node is not ferry]
        for _ in range(8):
            self.random.shuffle(stops)
            if all([meet(ferry, stop).moved == (0, 0) for stop in stops]):  # noqa: C419
                return
        raise AssertionError("it never falls quiet")

    def check(self):
        def listed(node):
            return {it.id: (it.shelter, it.present) for it in api.list_people(node)}

        self.town.advance(milliseconds=upkeep.INTERVAL_MS)
        assert listed(self.hq) == self.people
        wanted = sorted([*self.notices.values(), *["表題"] * self.is_warned])
        for node in self.nodes:
            alerts = api.list_alerts(node, at=self.hq.now().wall)
            assert sorted(alert.message.title for alert in alerts) == wanted
            assert api.read_status(node).waiting == 0
            upkeep.tidy(node)
            assert api.read_status(self.hq).cloned or offered(node, "roll") == []
            acted = Counter(
                str(it.phrase) for it in log.read_log(node) if it.phrase.key == "log.message"
            )
            assert set(acted.values()) <= {1}
        for shelter in self.shelters:
            own = {key: it for key, it in self.people.items() if it[0] == shelter.member.name}
            assert listed(shelter) == own
            assert has_pictures(shelter, at=self.hq.now().wall) == has_pictures(self.hq)


def play(town, seed):
    disaster = Disaster(town, seed)
    disaster.play()
    disaster.settle()
    disaster.check()


@pytest.mark.parametrize("seed", range(SEEDS // 10))
def test_every_disaster_converges(town, seed):
    play(town, seed)


@pytest.mark.drill
@pytest.mark.parametrize("seed", range(SEEDS // 10, 20 * SEEDS))
def test_many_more_disasters_converge(town, seed):
    play(town, seed)


@pytest.mark.drill
@pytest.mark.parametrize(
    ("module", "name", "broken"),
    [
        (sealed_rolls, "readers_of", lambda *_: set()),
        (receipts, "send", lambda _: None),
        (reports, "note_loss", lambda *_: None),
        (sealed_rolls, "offer_again", lambda _: None),
    ],
    ids=["rolls are cleared too soon", "nobody signs", "no card asks", "new readers are forgotten"],
)
def test_the_simulation_finds_a_fault_that_is_put_in(make_town, monkeypatch, module, name, broken):
    monkeypatch.setattr(module, name, broken)
    with pytest.raises(AssertionError):
        for seed in range(2 * SEEDS):
            play(make_town(), seed)
