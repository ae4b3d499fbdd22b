"""Runs on the machine, as the node's user: fits the Wi-Fi and the screens to the home.

It writes a file for each unit, and restarts those whose file has changed. The files are kept, so
the next boot does not wait for it. After an update the home may be newer than this copy of Tasuki,
so it asks `tasuki` for the role, and reads only the settings that it needs.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import msgspec

from dtn import durable
from kit.node import files, settings
from kit.node.settings import Wifi
from kit.words import LANGUAGES, Refusal, toml_files, typed

FOLDER = Path("/var/cache/tasuki")
HOTSPOT_ADDRESS = "192.168.4.1"  # as in dnsmasq.conf and 10-hotspot.network
USUAL_WIFI = Wifi(name="tasuki")
READERS = {
    "hostapd.conf": ("tasuki-hotspot.service", "tasuki-dhcp.service"),
    "wpa_supplicant.conf": ("tasuki-roaming.service",),
    "portal.nft": ("tasuki-portal.service",),
    "page": ("tasuki-page.service",),
    "staffed": (),
    "problem": (),
}
_PAGES = {"hq": "/board", "shelter": "/signage", "receiver": "/signage", "gateway": "/signage"}
_PLACES = ("hq", "shelter")  # which have a desk, and where a ferry stops
# IEEE 802.11: an SSID's bytes, and a passphrase or else the key itself.
_NAME_BYTES = 32
_PASSPHRASE, _KEY = re.compile("[ -~]{8,63}"), re.compile("[0-9A-Fa-f]{64}")
_KEY_ROUNDS, _KEY_BYTES = 4096, 32


class _Web(msgspec.Struct, frozen=True):
    address: str = settings.Web().address
    url: str = ""


class Wanted(msgspec.Struct, frozen=True):
    web: _Web = _Web()
    wifi: Wifi | None = None

    @property
    def has_other_access_point(self) -> bool:
        return bool(self.web.url) and urlsplit(self.web.url).hostname != HOTSPOT_ADDRESS


def read(home: Path, role: str) -> Wanted:
    """The usual Wi-Fi is written into the settings, where the signage and the poster find it."""
    path = home / settings.FILE
    with files.naming(path):
        data = files.read(path, settings.MAX_BYTES) if path.exists() else b""
        try:
            wanted = msgspec.convert(settings.parse(data), Wanted)
        except msgspec.ValidationError as error:
            raise Refusal("home.bad_settings", detail=error) from error
        settings.parse_address(wanted.web.address)
    if wanted.wifi or role not in _PLACES or wanted.has_other_access_point:
        return wanted
    text = f'{toml_files.text_of(data)}\n[wifi]\nname = "{USUAL_WIFI.name}"\n'
    try:
        durable.write(path, text.encode())
    except OSError as error:  # a full card must not take the Wi-Fi away
        print(files.explain(error).about(path).say("en"), file=sys.stderr)
    return msgspec.structs.replace(wanted, wifi=USUAL_WIFI)


def plan(home: Path, role: str) -> dict[str, str]:
    """Each file by its name. Settings that cannot be followed never make an open Wi-Fi."""
    planned = {"staffed": ""} if role in _PLACES else {}
    wanted = Wanted()
    try:
        wanted = read(home, role)
        planned |= _wireless(role, wanted)
    except Refusal as refusal:
        planned["problem"] = _one_line(refusal)
    _, port = settings.parse_address(wanted.web.address)
    planned["portal.nft"] = _portal(port)
    if role in _PAGES:
        planned["page"] = f"http://127.0.0.1:{port}{_PAGES[role]}\n"
    return planned


def publish(planned: dict[str, str], folder: Path) -> list[str]:
    """Returns the units to restart. One whose file has gone then stays stopped."""
    stale: list[str] = []
    for name, units in READERS.items():
        path, text = folder / name, planned.get(name)
        if text == (path.read_text("utf-8") if path.exists() else None):
            continue
        stale += units
        if text is None:
            path.unlink()
        else:
            durable.write(path, text.encode(), mode=0o640 if path.suffix else 0o644)
    return stale


def _wireless(role: str, wanted: Wanted) -> dict[str, str]:
    own = [wanted.wifi] if wanted.wifi and wanted.wifi.name else []
    if role not in _PLACES:
        return {"wpa_supplicant.conf": _roaming([*own, USUAL_WIFI])}
    return {"hostapd.conf": _hotspot(*own)} if own and not wanted.has_other_access_point else {}


def _hotspot(wifi: Wifi) -> str:
    name, key = _in_hex(wifi)
    lines = ["interface=wlan0", "country_code=JP", "hw_mode=g", "channel=6", "ieee80211n=1"]
    lines += ["wmm_enabled=1", "ap_isolate=1", "utf8_ssid=1", f"ssid2={name}"]
    if key:
        lines += ["wpa=2", "wpa_key_mgmt=WPA-PSK", "rsn_pairwise=CCMP", f"wpa_psk={key}"]
    return "\n".join([*lines, ""])


def _roaming(networks: list[Wifi]) -> str:
    lines = ["country=JP", "p2p_disabled=1"]
    for rank, (name, key) in enumerate(map(_in_hex, networks)):
        lock = f"psk={key}" if key else "key_mgmt=NONE"
        lines += ["network={", f"ssid={name}", lock, f"priority={len(networks) - rank}", "}"]
    return "\n".join([*lines, ""])


def _in_hex(wifi: Wifi) -> tuple[str, str]:
    """The name and the key, in a form that cannot become a file's syntax."""
    name = wifi.name.encode()
    if len(name) > _NAME_BYTES:
        raise Refusal("image.long_wifi_name")
    if not wifi.password or _KEY.fullmatch(wifi.password):
        return name.hex(), wifi.password
    if not _PASSPHRASE.fullmatch(wifi.password):
        raise Refusal("image.bad_wifi_password")
    key = hashlib.pbkdf2_hmac("sha1", wifi.password.encode(), name, _KEY_ROUNDS, _KEY_BYTES)
    return name.hex(), key.hex()


def _portal(port: int) -> str:
    # A proxy would hide each phone's address, by which the pages ration their forms.
    hook = "type nat hook prerouting priority dstnat"
    chain = f"chain pages {{ {hook}; tcp dport 80 redirect to :{port}; }}"
    return f"flush ruleset\ntable ip portal {{\n{chain}\n}}\n"


def _one_line(refusal: Refusal) -> str:
    return typed.printable(" / ".join(refusal.say(it) for it in LANGUAGES)) + "\n"


def _saved_at(home: Path) -> int | None:
    path = home / settings.FILE
    return path.stat().st_mtime_ns if path.exists() else None


def main() -> None:
    status = subprocess.run(["tasuki", "status", "--json"], stdout=subprocess.PIPE, check=True)
    os.umask(0o022)
    home, role = Path(os.environ["TASUKI_HOME"]), json.loads(status.stdout)["role"]
    before = _saved_at(home)
    planned = plan(home, role)
    print(planned.get("problem", ""), end="", file=sys.stderr)
    stale = publish(planned, FOLDER)
    if _saved_at(home) != before:
        stale.append("tasuki.service")  # for the usual Wi-Fi's QR code
    if stale:
        subprocess.run(["systemctl", "restart", "--no-block", *stale], check=False)


if __name__ == "__main__":
    main()
