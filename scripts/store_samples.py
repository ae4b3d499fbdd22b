"""Writes what this release stores into tests/stored/NAME.zip, for every later one to open.

Run it once for each release that changes a format. The keys inside guard nothing.
"""

import shutil
import sys
import tempfile
import threading
from datetime import UTC, datetime
from pathlib import Path

from kit import node as api
from kit.demo import scenarios, telegrams
from kit.node import (
    answers,
    backups,
    batch_enrolment,
    drills,
    finding,
    noticeboard,
    parcels,
    printing,
    questions,
    roll,
    supplies,
    town_readings,
    townbook,
)
from kit.node.air import health, sending, signals
from kit.node.settings import Broadcast
from kit.node.updates import sending as updating
from kit.roll.events import Details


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_town(Path(scratch))
        write_successor(Path(scratch))
        shutil.make_archive(f"tests/stored/{sys.argv[1]}", "zip", scratch)
