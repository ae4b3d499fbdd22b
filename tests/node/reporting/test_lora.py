import os
import pty
import select
import threading
import tty
from contextlib import contextmanager

from kit import node as api
from kit.node import keeping, log, threads
from kit.node.answering import answers, questions
from kit.node.places import tallies
from kit.node.reporting import answering_back, checkup, lora_office, node_health
from kit.node.reporting.lora_ends import HqEnd, NodeEnd
from kit.node.settings import AnswerBack, Settings
from kit.words import Refusal
from tests.command import eventually
from tests.town import roll, send


class Pair:
    """HQ and a node, with nothing between them."""

    def __init__(self, town, node, calls=()):
        self.town, self.node, self.calls = town, node, list(calls)
        self.taken, self.told, self.met, self.refusal = [], [], [], None
        office = lora_office.Office(town.hq, self.take, self.told.append)
        self.hq_end = HqEnd(town.hq, 1758, office)
        self.restart()

    def take(self, hq, sender_id, data):
        if self.refusal:
            raise self.refusal
        self.taken.append((sender_id, data))

    def restart(self):
        self.end = NodeEnd(self.node, 1758, lambda node: self.calls, self.met.append)

    def run(self, *, is_heard=True):
        replies = []
        for _ in range(20):
            self.town.advance(seconds=5)
            sent = b"".join(self.end.step(b"".join(replies)))
            replies = self.hq_end.step(sent if is_heard else b"")


def test_a_head_count_stands_beside_the_rolls_and_never_alters_it(town, hq, shelter):
    api.check_in(shelter, "見本 太郎")
    town.carry(shelter, hq)
    tallies.count_heads(shelter, "40")
    Pair(town, shelter).run()
    [it] = [it for it in tallies.list_tallies(hq) if it.name == "三根小学校"]
    assert (it.present, it.by_lora.heads, len(roll(hq))) == (1, 40, 1)
    assert [it.via for it in node_health.list_health(hq)] == ["lora"]
    town.advance(minutes=10)
    town.carry(shelter, hq)
    assert [it.via for it in node_health.list_health(hq)] == ["ferry"]


def test_a_call_outlasts_a_restart_until_hq_has_it_and_no_longer(town):
    home = town.add("receiver", "山田家")
    pair = Pair(town, home, [b"help"])
    pair.run(is_heard=False)
    for _ in range(2):
        pair.restart()
        pair.run()
    assert pair.taken == [(home.id, b"help")]
    assert lora_office.latest(town.hq)[home.id].status.heads is None


def test_a_revoked_node_is_not_believed_and_its_call_is_shown(town, hq, shelter):
    api.revoke(hq, shelter.member)
    pair = Pair(town, shelter, [b"help"])
    pair.run()
    assert (pair.taken, lora_office.latest(hq)) == ([], {})
    [said] = pair.told
    assert "revoked" in said.say("en")
    assert log.read_log(hq)[-1].phrase == said
    assert "call for help by LoRa from: 三根小学校" in node_health.troubles(hq)[0].say("en")


def test_a_call_that_hq_refuses_is_held_until_it_can_be_taken(town, hq, shelter):
    pair = Pair(town, shelter, [b"help", bytes(121)])
    pair.refusal = Refusal("trust.altered")
    pair.run()
    assert lora_office.held_calls(hq) == {shelter.id: 1}
    assert shelter.id in lora_office.latest(hq)
    assert {it.phrase.key for it in pair.met} == {"lora.call_too_long"}
    pair.refusal = None
    pair.run()
    assert (pair.taken, lora_office.held_calls(hq)) == ([(shelter.id, b"help")], {})


@contextmanager
def modems(*ports):
    """Pseudo-terminals that hear each other, a few bytes at a time."""
    pairs, stop = [pty.openpty() for _ in ports], threading.Event()
    masters = [master for master, _ in pairs]

    def relay():
        while not stop.is_set():
            for source in select.select(masters, [], [], 0.02)[0]:
                data = os.read(source, 7)
                for other in set(masters) - {source}:
                    os.write(other, data)

    for port, (_, slave) in zip(ports, pairs, strict=True):
        tty.setraw(slave)
        port.symlink_to(os.ttyname(slave))
    try:
        with threads.beside([relay], stop):
            yield
    finally:
        for port, pair in zip(ports, pairs, strict=True):
            port.unlink()
            for descriptor in pair:
                os.close(descriptor)


def test_two_running_nodes_talk_through_modems_that_are_unplugged_and_return(
    town, hq, shelter, monkeypatch
):
    monkeypatch.setattr(keeping, "RETRY_SECONDS", 0.02)
    monkeypatch.setattr(answering_back, "_READ_SECONDS", 0.02)
    ports, told = (town.path(), town.path()), []
    send(hq, "question")
    town.carry(hq, shelter)

    def call(household):
        answers.answer(shelter, questions.find(shelter, None), "help", household=household)

    call("山田家")
    at_hq, at_shelter = (Settings(answer_back=AnswerBack(modem=str(it))) for it in ports)
    tallies.count_heads(shelter, "40")

    def in_time(find):
        return eventually(lambda: town.advance(seconds=1) or find())

    with (
        answering_back.running(hq, at_hq, id),
        answering_back.running(shelter, at_shelter, told.append),
    ):
        in_time(lambda: checkup.faulty_devices(shelter) == ["modem"])
        assert answering_back.check_modem(shelter, at_shelter).key == "lora.missing"
        with modems(*ports):
            assert in_time(lambda: lora_office.head_counts(hq))[shelter.member.place].heads == 40
            assert (answers.count_open_calls(hq), checkup.faulty_devices(shelter)) == (1, [])
        in_time(lambda: checkup.faulty_devices(shelter) == ["modem"])
        call("佐藤家")
        with modems(*ports):
            in_time(lambda: answers.count_open_calls(hq) == 2)
    assert "lora.back" in [it.key for it in told]
    town.carry(shelter, hq)
    assert answers.count_open_calls(hq) == 2
    with answering_back.running(shelter, Settings(), told.append):
        assert checkup.faulty_devices(shelter) == []


def test_the_check_passes_a_modem_and_names_what_is_not_one(town, shelter, ferry):
    port = town.path()
    wanted = Settings(answer_back=AnswerBack(modem=str(port)))
    with modems(port):
        assert answering_back.check_modem(shelter, wanted) is None
        assert answering_back.check_modem(ferry, wanted).key == "lora.wrong_role"
    port.write_text("")
    assert answering_back.check_modem(shelter, wanted).key == "lora.unusable"
