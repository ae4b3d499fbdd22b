"""The samples themselves: none changes, and from v7 on each has every role and every service."""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from kit import node as api
from kit.node.answering import answers, questions, supporters
from kit.node.exchange.outbox import Service
from kit.node.messaging import attachments
from kit.node.rolls import drafts, enquiries, sealed_rolls
from scripts import store_samples
from tests.needs import slowly
from tests.wire import meet

HERE = Path(__file__).parent
SAMPLES = sorted(HERE.glob("v*.zip"))
PICTURES = {store_samples.PNG + b"town", store_samples.PNG + b"prefecture"}


@pytest.fixture(
    scope="module", params=[*(it.stem for it in SAMPLES if int(it.stem[1:]) >= 7), *slowly("next")]
)
def original(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "next":
        store_samples.write_all(folder)
    else:
        shutil.unpack_archive(HERE / f"{request.param}.zip", folder)
    return folder


@pytest.fixture
def roles(original, tmp_path):
    return shutil.copytree(original / "roles", tmp_path / "roles")


def pictures(node):
    alerts = api.list_alerts(node, everything=True)
    return {attachments.read(node, it) for alert in alerts for it in alert.message.attachments}


def test_no_released_sample_is_changed_or_removed():
    sums = [f"{hashlib.sha256(it.read_bytes()).hexdigest()}  {it.name}" for it in SAMPLES]
    assert set(sums) == set((HERE / "SHA256SUMS").read_text().splitlines())


@pytest.mark.drill
def test_the_next_sample_has_every_service(tmp_path):
    store_samples.write_all(tmp_path)
    found = set()
    for path in tmp_path.rglob("tasuki.db"):
        with closing(sqlite3.connect(path)) as db:
            rows = db.execute("SELECT destination FROM bundles WHERE content IS NOT NULL")
            found |= {it.partition("~")[2] for (it,) in rows}
    assert set(Service) - found == set()


def test_a_ferry_still_has_its_load_and_delivers_it(roles):
    with api.open_home(roles / "ferry") as ferry, api.open_home(roles / "hq") as hq:
        assert (ferry.member.role, pictures(ferry)) == ("ferry", PICTURES)
        assert answers.list_calls(hq) == []
        meet(ferry, hq)
        assert [(it.name, it.answer) for it in answers.list_calls(hq)] == [("山田家", "help")]


def test_a_receiver_still_has_its_messages_and_its_call(roles):
    with api.open_home(roles / "receiver") as receiver:
        assert (receiver.member.role, pictures(receiver)) == ("receiver", PICTURES)
        [asked] = questions.list_questions(receiver)
        assert [(it.reply.question, it.reply.choice) for it in answers.read(receiver)] == [
            (asked.key, "help")
        ]


def test_hq_still_has_its_joins_marks_supporters_held_records_and_totals(roles):
    with api.open_home(roles / "hq") as hq:
        assert {(it.name, it.protected) for it in api.list_people(hq)} == {
            ("見本 太郎", False),
            ("保護 花子", True),
        }
        assert (len(api.list_people(hq)), api.read_status(hq).present) == (2, 9)
        assert [it.address for it in supporters.list_supporters(hq)] == ["kin@example.org"]
        assert [it.name for it in sealed_rolls.list_held(hq)] == ["保留 三郎"]
        [closed] = hq.roster.closed.values()
        assert closed.totals[hq.member.place].stayed == 1


def test_a_shelter_still_has_its_half_filled_card(roles):
    with drafts.claim(roles / "shelter") as slot:
        assert [it.name for it in slot.load().cards.values()] == ["書きかけ"]


def test_a_folder_brings_the_directory_and_the_prefectures_picture(roles):
    with api.join_home(roles / "new", roles / "unused.join") as shelter:
        assert api.sync_folder(shelter, roles / "stick").refused == ()
        assert pictures(shelter) == PICTURES
        assert {it.name for it in enquiries.enquire(shelter, "見本")} == {"見本 太郎"}
