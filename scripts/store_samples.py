"""Writes what this release stores into tests/stored/NAME.zip, for every later one to open.

Run it once for each release that changes a format. The keys inside guard nothing.
"""

import asyncio
import hashlib
import shutil
import sys
import tempfile
import threading
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from kit import node as api
from kit.demo import scenarios, telegrams
from kit.node.air import health, sending, signals, tuning
from kit.node.answering import answers, questions, supporters
from kit.node.authoring import townbook
from kit.node.backbone import admitting, folders, subjects, tickets
from kit.node.counts import sharing
from kit.node.drilling import drills
from kit.node.exchange import parcels
from kit.node.gateway import admission, echoes, rundowns, stops, towns
from kit.node.gateway.schedule import Schedule
from kit.node.home import Node
from kit.node.membership import backups, batch_enrolment, introducing
from kit.node.messaging import prefectures
from kit.node.neighbours import agreements, by_file
from kit.node.places import noticeboard, supplies, tallies
from kit.node.rolls import drafts, finding, incidents, joining, pass_keys, printing, roll
from kit.node.routing.dispatch import Dispatcher
from kit.node.settings import Broadcast, Tuner
from kit.node.sound import town_readings
from kit.node.updates import reporting, standings
from kit.node.updates import sending as updating
from kit.roll.events import Details
from kit.trust.roster import Role

SAMPLES = Path(__file__).parent.parent / "tests" / "stored"
PNG = b"\x89PNG\r\n\x1a\n"


def write_town(folder: Path) -> None:
    with api.init_home(folder / "hq", "八丈町", "134015", tsunami_regions=["320"]) as hq:
        api.enrol(hq, "shelter", "三根小学校", folder / "shelter.join")
        api.enrol(hq, "shelter", "三根小学校", folder / "unused.join")
        (folder / "warning.xml").write_bytes(telegrams.warning(datetime.now(UTC)))
        api.import_alerts(hq, folder / "warning.xml")
        notice = api.send_notice(hq, "給水", "15時から")
        townbook.add_district(hq, "三根", kana="みつね")
        api.send_draft(
            hq,
            api.draft_alert(
                hq,
                api.Request(
                    "evacuate",
                    "flood",
                    ["三根"],
                    text="学校へ",
                    translated_texts={"en": "To the school"},
                ),
            ),
        )
        api.export_alert(hq, notice.message.document_id, folder / "notice.xml")
        api.sync_folder(hq, folder / "stick")
        town_readings.add(hq, "樫立", "かしたて")
        api.send_draft(hq, api.draft_alert(hq, api.Request("question", report=True)))
        api.sync_folder(hq, folder / "answers")
        sending.send(hq, Broadcast("air.ts"), None, folder, threading.Event(), print)
    with api.join_home(folder / "shelter", folder / "shelter.join") as shelter:
        api.check_in(shelter, "髙橋 花子", kana="たかはし はなこ", birth="S25.4.1")
        roll.correct(shelter, "髙橋 花子", Details(needs=("medical",), consent=True, phone="090-1"))
        printing.save_pass(shelter, [finding.one(shelter, "髙橋 花子")], folder / "pass.png")
        noticeboard.post(shelter, api.Request("meals", time="18:00", until="keep"))
        supplies.ask(shelter, "water", "20", "now")
        api.check_out(shelter, api.check_in(shelter, "見本 太郎").id, to="親戚宅")
        api.sync_folder(shelter, folder / "stick")
        api.sync_folder(shelter, folder / "answers")
        health.begin(shelter, [("tuner", "udp://:1234")])
        health.Gauge(shelter, "tuner", "udp://:1234").well(channel="27", loss=0.01)
        signals.hear(shelter, "analogue", 1)
        answers.answer(shelter, questions.find(shelter, None), "help", household="山田家")
        api.sync_folder(shelter, folder / "answers")
        (folder / "phone.tasuki").write_bytes(parcels.pack(shelter))


def write_successor(folder: Path) -> None:
    """The same town after its HQ is restored. The first one's homes stay as they are."""
    with api.open_home(folder / "hq") as hq:
        backups.back_up(hq, folder / "hq.backup", "たすき sample")
    with backups.restore(folder / "restored", folder / "hq.backup", "たすき sample") as hq:
        made = batch_enrolment.enrol_spares(hq, "2", "en", batch_enrolment.Order(folder / "spares"))
        (folder / "update.toml").write_text("[signage]\nseconds = 20\n")
        updating.send(hq, updating.check(hq, folder / "update.toml"))
        api.sync_folder(hq, folder / "later")
    with api.join_home(folder / "spare", made.files[0][1], name="体育館") as spare:
        api.check_in(spare, "予備 一郎")
        api.sync_folder(spare, folder / "later")
    with api.init_home(folder / "drilling", "青ヶ島村", "134023") as hq:
        drills.start(hq)
        api.check_in(hq, "訓練 花子")
    shutil.copy(scenarios.shipped()["earthquake"], folder / "drill.toml")


def write_prefecture(folder: Path) -> None:
    """Two neighbours, their prefecture, their gateway and their backbone."""
    folder.mkdir()
    named = {
        "tokyo": ("東京都", "130001"),
        "host": ("八丈町", "134015"),
        "home": ("青ヶ島村", "134023"),
    }
    with ExitStack() as stack:
        hqs = [stack.enter_context(api.init_home(folder / it, *named[it])) for it in named]
        tokyo, host, home = hqs
        for name, hq in zip(named, hqs, strict=True):
            api.enrol(hq, "gateway", "放送局", folder / f"{name}.join")
            introducing.introduce(hq, folder / f"{name}.introduction")
        api.enrol(host, "shelter", "三根小学校", folder / "shelter.join")
        prefectures.name(host, introducing.own_party(tokyo), "係")
        agreements.add(host, theirs := introducing.own_party(home))
        agreements.add(home, introducing.own_party(host))
        guest = api.check_in(host, "見本 太郎")
        roll.correct(host, guest.id, Details(origin="青ヶ島村", consent=True))
        by_file.export(host, theirs, folder / "first.guests")
        by_file.import_(home, folder / "first.guests")
        api.check_out(host, guest.id, to="親戚宅")
        by_file.export(host, theirs, folder / "later.guests")
        gateway = stack.enter_context(api.join_home(folder / "gateway", folder / "host.join"))
        folders.init(folder / "backbone")
        parties = [introducing.own_party(it) for it in (*hqs, gateway)]
        made = admitting.admit(folder / "backbone", parties, folder / "tickets")
        for node, path in zip((*hqs, gateway), made, strict=True):
            tickets.join(node, tickets.read(node, path))
        counts = asyncio.run(sharing.Publisher(host).next())
        (folder / "host.counts").write_bytes(counts)
        (reader := sharing.Reader(tokyo)).take(subjects.counts(host.id), counts, datetime.now(UTC))
        reader.tray.write()
        write_gateway(folder, gateway, hqs)


def write_gateway(folder: Path, gateway: Node, hqs: list[Node]) -> None:
    tokyo, host, home = hqs
    api.import_alerts(tokyo, folder.parent / "warning.xml")
    api.send_notice(host, "給水", "15時から")
    stopped = api.send_notice(home, "欠航", "定期船").message
    with towns.Towns(gateway) as served:
        for name in ("tokyo", "home"):
            admission.add(served, folder / f"{name}.join")
        for hq in hqs:
            api.sync_folder(hq, folder / "stick")
            api.sync_folder(gateway, folder / "stick")
            shutil.rmtree(folder / "stick")
        stops.stop_message(served.get(home.id), stopped, "係")
        (office := Dispatcher(host)).step()
        (folder / "host.rundown").write_bytes(office.issued.signed)
        rundowns.hear(gateway, office.issued.signed)
        (planned := Schedule(served)).refresh(is_flowing=False)
        while planned.report():
            pass
        (folder / "host.echo").write_bytes(echoes.sign(gateway, echoes.own(gateway)))
    sending.send(gateway, Broadcast("shared.ts"), None, folder, threading.Event(), print)
    backups.back_up(gateway, folder / "gateway.backup", "たすき sample")
    with api.open_home(shutil.copytree(host.home, folder / "heard")) as heard:
        tuning.Follower(heard, Tuner("shared.ts"), folder, threading.Event(), print).run(
            is_kept=False
        )
        api.sync_folder(heard, folder / "stick")
    shutil.rmtree(folder / "heard")


def write_roles(folder: Path) -> None:
    """A town in its second incident, whose ferry and receiver have been at work too."""
    folder.mkdir()
    for name in ("town", "prefecture"):
        (folder / f"{name}.png").write_bytes(PNG + name.encode())
    with ExitStack() as stack:
        hq = stack.enter_context(api.init_home(folder / "hq", "八丈町", "134015"))
        tokyo = stack.enter_context(api.init_home(folder / "tokyo", "東京都", "130001"))
        prefectures.name(hq, introducing.own_party(tokyo), "係")
        api.check_in(hq, "前回 一郎")
        incidents.close(hq, force=True)

        def joined(role: Role, name: str, home: str) -> Node:
            api.enrol(hq, role, name, join_file := folder / f"{home}.join")
            return stack.enter_context(api.join_home(folder / home, join_file))

        def carry(*stops: Node) -> None:
            for node in stops:
                api.sync_folder(node, folder / "stick")

        shelter, lost = joined("shelter", "三根小学校", "shelter"), joined("shelter", "寺", "lost")
        receiver, ferry = joined("receiver", "山田家", "receiver"), joined("ferry", "車", "ferry")
        api.enrol(hq, "shelter", "公民館", folder / "unused.join")
        pass_keys.replace(hq, refuse_old=True)
        for sender, request in (
            (hq, api.Request(title="地図", text="給水所", attachments=[(folder / "town.png", "")])),
            (hq, api.Request("question")),
            (tokyo, api.Request("missile", attachments=[(folder / "prefecture.png", "")])),
        ):
            api.send_draft(sender, api.draft_alert(sender, request))
        (folder / "update.toml").write_text("[signage]\nseconds = 20\n")
        updating.send(hq, updating.check(hq, folder / "update.toml"))
        sending.send(tokyo, Broadcast("tokyo.ts"), None, folder, threading.Event(), print)
        tuning.Follower(shelter, Tuner("tokyo.ts"), folder, threading.Event(), print).run(
            is_kept=False
        )
        carry(hq, shelter, receiver)
        with shelter.transaction():
            reporting.report(shelter, standings.judge(shelter))
        write_desk(shelter)
        api.check_in(lost, "保留 三郎")
        api.revoke(hq, lost.member)
        carry(lost, shelter, hq)
        joining.join(hq, *(it.id for it in api.list_people(hq) if it.name == "見本 太郎"))
        # HQ has not heard this one, which is left in the ferry.
        answers.answer(receiver, questions.find(receiver, None), "help")
        carry(hq, shelter, receiver, ferry)


def write_desk(shelter: Node) -> None:
    first, again = (api.check_in(shelter, "見本 太郎") for _ in range(2))
    roll.correct(shelter, first.id, Details(consent=True, tag=f"eddystone:{'a' * 20}:{'b' * 12}"))
    roll.correct(shelter, again.id, Details(consent=True))
    supporters.add(shelter, "kin@example.org", person=first.id, consent=True)
    roll.correct(shelter, api.check_in(shelter, "保護 花子").id, Details(protected=True))
    roll.undo_last(shelter, api.check_in(shelter, "取消 二郎").id)
    tallies.count_heads(shelter, "10")
    with drafts.claim(shelter.home) as slot:
        slot.save(drafts.Draft({"0" * 32: Details(name="書きかけ")}))


def write_all(folder: Path) -> None:
    write_town(folder)
    write_successor(folder)
    write_prefecture(folder / "wide")
    write_roles(folder / "roles")


if __name__ == "__main__":
    if (sample := SAMPLES / f"{sys.argv[1]}.zip").exists():
        sys.exit(f"{sample} is released, and never changes. Give the next name.")
    with tempfile.TemporaryDirectory() as scratch:
        write_all(Path(scratch))
        shutil.make_archive(str(sample.with_suffix("")), "zip", scratch)
    with (SAMPLES / "SHA256SUMS").open("a") as sums:
        print(f"{hashlib.sha256(sample.read_bytes()).hexdigest()}  {sample.name}", file=sums)
