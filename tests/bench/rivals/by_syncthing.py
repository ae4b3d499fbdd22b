"""Two Syncthings, timed from their connection to the last file in place at the receiver."""

import copy
import json
import os
import time
import urllib.request
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from tests.bench.rivals import measuring
from tests.bench.rivals.measuring import HOST, STEP_DEADLINE, TRANSFER_DEADLINE, Result, wait_for
from tests.relay import relaying

FOLDER = "items"
# Syncthing never hangs up, so a contact is over after this many seconds of silence.
SILENCE = 2
OPTIONS = {
    "globalAnnounceEnabled": "false",
    "localAnnounceEnabled": "false",
    "relaysEnabled": "false",
    "natEnabled": "false",
    "stunKeepaliveStartS": "0",
    "autoUpgradeIntervalH": "0",
    "crashReportingEnabled": "false",
    "urAccepted": "-1",
    "startBrowser": "false",
    # Otherwise it gives way to everything else on the machine, as no other rival does.
    "setLowPriority": "false",
}


@dataclass(frozen=True)
class Device:
    home: Path
    id: str
    key: str
    port: int
    gui_port: int

    def ask(self, path, method="GET", body=None):
        url = f"http://{HOST}:{self.gui_port}/rest/{path}"
        data = json.dumps(body).encode() if body else None
        request = urllib.request.Request(url, data, {"X-API-Key": self.key}, method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=STEP_DEADLINE) as response:
            return json.loads(response.read() or "null")

    def holds(self, count):
        status = self.ask(f"db/status?folder={FOLDER}")
        return status["state"] == "idle" and status["localFiles"] == count

    def sees(self, peer):
        return self.ask("system/connections")["connections"][peer.id]["connected"]

    def knows_complete(self, peer):
        return self.ask(f"db/completion?folder={FOLDER}&device={peer.id}")["needItems"] == 0

    def dial(self, peer, port):
        change = {"addresses": [f"tcp://{HOST}:{port}"], "paused": False}
        self.ask(f"config/devices/{peer.id}", "PATCH", change)
        wait_for("Syncthing to connect", lambda: self.sees(peer) and peer.sees(self))

    def hang_up(self, peer):
        self.ask(f"config/devices/{peer.id}", "PATCH", {"paused": True})
        wait_for("Syncthing to hang up", lambda: not self.sees(peer) and not peer.sees(self))


def generate(home, port, gui_port):
    offline = ("--no-default-folder", "--skip-port-probing")
    measuring.run("syncthing", "generate", f"--home={home}", *offline)
    config = ElementTree.parse(home / "config.xml")
    key = config.findtext("gui/apikey")
    return Device(home, config.find("device").get("id"), key, port, gui_port)


def configure(device, peer, path):
    config = ElementTree.parse(device.home / "config.xml")
    for name, value in (OPTIONS | {"listenAddress": f"tcp://{HOST}:{device.port}"}).items():
        config.find(f"options/{name}").text = value
    config.find("gui/address").text = f"{HOST}:{device.gui_port}"
    # The peer gets no address yet, so that neither side dials before the scan is done.
    other, folder = (copy.deepcopy(config.find(f"defaults/{tag}")) for tag in ("device", "folder"))
    other.set("id", peer.id)
    folder.attrib.update(id=FOLDER, path=str(path))
    ElementTree.SubElement(folder, "device", id=peer.id)
    config.getroot().extend([other, folder])
    config.write(device.home / "config.xml")


def serving(device):
    options = (f"--home={device.home}", "--no-browser", "--no-restart", "--no-upgrade")
    log = device.home / "output"
    return measuring.daemon("syncthing", "serve", *options, port=device.gui_port, log=log)


def silent(relay):
    before = relay.bytes
    time.sleep(SILENCE)
    return relay.bytes == before


def syncthing(items, scratch):
    root = measuring.workspace(scratch, "syncthing", "syncthing")
    outbox, inbox = root / "outbox", root / "inbox"
    measuring.write_items(items, outbox)
    ports = measuring.free_ports(4)
    sender = generate(root / "sender", *ports[:2])
    receiver = generate(root / "receiver", *ports[2:])
    configure(sender, receiver, outbox)
    configure(receiver, sender, inbox)

    with serving(receiver), serving(sender):
        wait_for("Syncthing's scan", lambda: sender.holds(len(items)), TRANSFER_DEADLINE)
        wait_for("Syncthing's receiver", lambda: receiver.holds(0))
        os.sync()  # Writing out the sender's files is no part of the contact.
        # Events of a kind are kept only from the first request for them.
        connections = "events?events=DeviceConnected&timeout=0"
        receiver.ask(connections)
        sender.dial(receiver, receiver.port)
        wait_for("Syncthing's files", lambda: receiver.holds(len(items)), TRANSFER_DEADLINE)
        start = datetime.fromisoformat(receiver.ask(connections)[0]["time"]).timestamp()
        seconds = measuring.last_stored(inbox.glob("[0-9]*")) - start
        measuring.verify(items, inbox)
        # Or the rest of the receiver's index would be charged to the second contact.
        wait_for("Syncthing's index", lambda: sender.knows_complete(receiver))
        sender.hang_up(receiver)
        with relaying(receiver.port) as relay:
            sender.dial(receiver, relay.port)
            wait_for("Syncthing to fall silent", lambda: silent(relay))
            sender.hang_up(receiver)
    return Result(seconds, relay.bytes)
