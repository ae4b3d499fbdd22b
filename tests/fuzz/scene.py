"""A town that has used every service, with all that its nodes signed, and a way back to then."""

import atexit
import os
import random
import shutil
import sqlite3
import tempfile
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from cryptography.hazmat.primitives.asymmetric import ec, x25519

from kit import node as api
from kit.node.answering import answers, questions, supporters
from kit.node.authoring import operating, townbook
from kit.node.exchange import outbox
from kit.node.gateway import airings, echoes, rundowns
from kit.node.membership import batch_enrolment, introducing
from kit.node.messaging import prefectures
from kit.node.places import noticeboard, sites, supplies, tallies
from kit.node.rolls import joining, roll
from kit.node.routing.dispatch import Dispatcher
from kit.node.sound import town_readings
from kit.node.updates import outcomes
from kit.node.updates import sending as updating
from kit.roll.events import Details
from kit.trust.keys import Keys
from tests import files, neighbours
from tests.town import Town, admit, send, telegram

CARD = Details(
    name="見本 太郎", kana="みほん たろう", birth="1950-04-01", sex="male", address="八丈町三根1",
    phone="090-0000-0000", stay="car", needs=("medical",), pets="犬", note="薬", consent=True,
    tag="00112233445566778899:aabbccddeeff",
)  # fmt: skip


class Scene:
    """`stolen` is a second desk at `shelter`'s place, so both HQ and `shelter` read its rolls."""

    def __init__(self, folder):
        self.signed = defaultdict(list)  # each bundle and its body, by author's ID and service
        self.folder = folder
        with _repeatable(), mock.patch.object(outbox, "sign", self._noting(outbox.sign)):
            self._enrol()
            self._warn()
            self._shelter_people()
            self._go_round()
            self._carry_on()
        self._snapshots = {}
        for node in (*self.town.nodes, self.neighbour.hq, self.prefecture.hq):
            node.db.conn.backup(self._snapshots.setdefault(node, sqlite3.connect(":memory:")))

    def bodies(self, author, service):
        return list(dict.fromkeys(body for _, body in self.signed[author.id, service]))

    def fresh(self, node):
        """As it was before any input."""
        self._snapshots[node].backup(node.db.conn)
        node.summaries.clear()
        return node

    def close(self):
        for node in self._snapshots:
            node.close()

    def reopen(self):
        for node in self._snapshots:
            node.__init__(node.home, node.credentials, node.read_clock)
            _hurry(node)

    def _noting(self, sign):
        def noted(node, service, body, **options):
            bundle = sign(node, service, body, **options)
            self.signed[node.id, service].append((bundle, body))
            return bundle

        return noted

    def _enrol(self):
        self.town = town = Town(self.folder / "town")
        self.neighbour = Town(self.folder / "neighbour", neighbours.HOME, "134023")
        self.prefecture = Town(self.folder / "prefecture", "東京都", "130001")
        self.hq = hq = town.hq
        _hurry(hq, self.neighbour.hq, self.prefecture.hq)
        townbook.add_district(hq, "三根", kana="みつね", code="501")
        town_readings.add(hq, "樫立", "かしたて")
        sites.add(hq, "三根小学校", capacity="100")
        prefectures.name(hq, introducing.own_party(self.prefecture.hq), "係")
        neighbours.agree(town, self.neighbour)
        neighbours.agree(self.neighbour, town)
        self.shelter, self.stolen = (town.add("shelter", "三根小学校") for _ in range(2))
        self.receiver = town.add("receiver", "見本家")
        self.gateway = town.add("gateway", "島テレビ")
        made = batch_enrolment.enrol_spares(hq, "1", "en", batch_enrolment.Order(town.path()))
        self.spare = api.join_home(
            town.path(), made.files[0][1], name="体育館", read_clock=hq.read_clock
        )
        town.nodes.append(self.spare)
        _hurry(*town.nodes)

    def _warn(self):
        hq, picture = self.hq, self.town.path(".png")
        picture.write_bytes(files.png())
        shown = {"attachments": [(picture, "")], "report": True}
        send(hq, "evacuate", hazard="flood", districts=["三根"], repeat="0 * * * *", **shown)
        self.question = send(hq, "question").message
        operating.send_operation(hq, operating.draft_operation(hq, "unlock", api.Request()))
        (settings := self.town.path(".toml")).write_text("[signage]\nseconds = 20\n")
        self.update = updating.send(hq, updating.check(hq, settings))
        send(self.neighbour.hq, "question")
        self.prefecture.issue(telegram({"320": "51"}))
        self.town.carry(hq, self.stolen, self.receiver, self.gateway)

    def _shelter_people(self):
        stolen, question = self.stolen, questions.find(self.stolen, None)
        self.person, child = admit(stolen, CARD.name, "見本 花子")
        roll.correct(stolen, self.person.id, CARD)
        api.check_out(stolen, child.id, to="親戚宅")
        roll.undo_last(stolen, child.id)
        admit(stolen, "見本 次郎", origin=neighbours.HOME, consent=True, birth="2000-01-01")
        tallies.count_heads(stolen, "10")
        supplies.ask(stolen, "water", "20", "now")
        noticeboard.post(stolen, api.Request("meals", time="18:00", until="20:00"))
        supporters.add(stolen, "mihon@example.org", person=self.person.id, consent=True)
        answers.answer(stolen, question, "help", person=self.person.id, district="三根", text="足")
        answers.answer(self.receiver, questions.find(self.receiver, None), "help", text="腰")
        self.calls = answers.calls_to_send(stolen)
        outcomes.tell(stolen, "0.1.0", {"0" * 12: ("applied", "")})
        aired = {self.question.distribution_id: airings.Airing("on_air", 1_803_859_200_000, 1)}
        airings.tell(self.gateway, "on_air", 100, aired, is_news=True)

    def _go_round(self):
        hq, town = self.hq, self.town
        twin = api.check_in(hq, CARD.name, birth=CARD.birth)
        town.carry(self.stolen, self.receiver, self.spare, self.gateway, hq)
        joining.join(hq, self.person.id, twin.id)
        supplies.answer(hq, supplies.list_supplies(hq)[0].id, supplies.VERDICTS[0], "明日")
        town.carry(hq, self.shelter, self.stolen)
        (office := Dispatcher(hq)).step()
        rundowns.hear(self.gateway, office.issued.signed)
        echoes.sign(self.gateway, echoes.own(self.gateway))

    def _carry_on(self):
        """Nobody else has heard of these."""
        stolen = self.stolen
        self.town.advance(minutes=10)
        answers.deal_with(stolen, answers.list_calls(stolen)[0].id)
        supplies.settle(stolen, supplies.list_supplies(stolen)[0].id)
        noticeboard.take_down(stolen, noticeboard.list_posts(stolen)[0].id)
        supplies.ask(stolen, "other", "1", "today", "杖")
        noticeboard.post(
            stolen, api.Request(title="掃除", text="朝", translated_texts={"en": "AM"})
        )
        admit(stolen, "見本 三郎", protected=True, birth="2020-01-01", needs=("infant",))
        stolen.read_clock.restart()
        admit(stolen, "見本 四郎", kana="みほん しろう", sex="male", stay="tent", consent=True)
        api.send_notice(self.hq, "給水", "15時から")
        self.town.carry(self.hq, stolen)


@cache
def scene():
    folder = Path(tempfile.mkdtemp(prefix="tasuki-scene-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    made = Scene(folder)
    # SQLite's open files must not cross a fork.
    os.register_at_fork(before=made.close, after_in_parent=made.reopen, after_in_child=made.reopen)
    return made


def _hurry(*nodes):
    for node in nodes:
        node.db.execute("PRAGMA synchronous = OFF")


@contextmanager
def _repeatable():
    """The same IDs in every run, so that a saved input means the same tomorrow."""
    chance = random.Random(0)

    def generate():
        signing = ec.derive_private_key(chance.getrandbits(250), ec.SECP256R1())
        return Keys(signing, x25519.X25519PrivateKey.from_private_bytes(chance.randbytes(32)))

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Keys, "generate", generate))
        stack.enter_context(mock.patch.object(os, "urandom", chance.randbytes))
        stack.enter_context(mock.patch.object(random, "_urandom", chance.randbytes))
        yield
