"""tasuki.toml: the part of a home that a person may edit."""

import ipaddress
import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from kit.alerts.kinds import KINDS
from kit.alerts.message import Status
from kit.alerts.phrasebook import LANGUAGES, nearest_language
from kit.node import files
from kit.node.settings.answering_back import AnswerBack
from kit.node.settings.devices import Device
from kit.node.settings.mail import Mail
from kit.node.settings.sound import Fm, Speaker
from kit.node.settings.voices import Voices
from kit.words import Refusal, toml_files, typed

FILE = "tasuki.toml"
VERSION = 1
MAX_BYTES = 1024 * 1024
# Forecasts and the like would crowd the screens, and the summary repeats the warnings in 4 MiB.
_NOT_RELAYED = ("other_jma", "weather_summary", "readings")
_URL = r"\A(https?://[A-Za-z0-9.:\[\]-]+/?)?\Z"
_ESCAPED = re.compile("[\b\t\n\f\r]")
_MAY_SPAN_LINES = ("command", "on", "off")  # whole scripts, and bytes in hex
CHANNEL = "{channel}"
_TERRESTRIAL = "13-52"  # Japan's UHF channels
# Below this, the tables leave no room. The other is more than a satellite's whole channel.
SLOWEST_RATE, FASTEST_RATE = 32_000, 60_000_000

Layout = Literal["auto", "full", "band", "after"]

TEMPLATE = f"""\
# Tasuki の設定。変更したら tasuki run を起動し直してください。
# Tasuki's settings. Restart tasuki run after a change.
version = {VERSION}

[web]
# 画面を配信するアドレス。この端末だけにするなら "127.0.0.1:8080"。
# Where pages are served. "127.0.0.1:8080" keeps them to this machine.
address = "0.0.0.0:8080"

# 表示画面に QR コードで出す、避難者用の Wi-Fi。パスワードがなければ password は不要です。
# The evacuees' Wi-Fi, for the QR code on the signage. Leave out password if it has none.
# [wifi]
# name = "hinanjo"
# password = "12345678"

[ferry]
# ほかの端末からの接続を待つアドレス。
# Where other nodes can call this one.
listen = "0.0.0.0:4556"

# 自動で見つからない相手。例: ["192.168.1.10:4556"]
# Nodes to call that discovery cannot find, such as ["192.168.1.10:4556"].
peers = []

# 受付でシリアル接続のスキャナやカメラを使うとき。キーボード型のスキャナに設定は要りません。
# For a serial scanner or a camera at the desk. A keyboard-type scanner needs no setting.
# [desk]
# scanner = "/dev/ttyACM0"
# camera = "/dev/video0"

# スピーカーで鳴らすとき。設定の後は tasuki doctor で確認できます。
# To sound messages through a loudspeaker. tasuki doctor checks it, and the devices below.
# [speaker]
# output = "alsa:default"

# 車中泊の人へミニ FM で流すとき。
# To repeat them over mini-FM, for people in their cars.
# [fm]
# output = "alsa:plughw:1"
# megahertz = 88.0

# フラッシュ、振動、鍵、照明、表示灯、テレビ。機器ごとに繰り返します。
# A flasher, shaker, lock, light, lamp or television. Repeat the table for each one.
# [[devices]]
# kind = "flasher"
# port = "/dev/ttyUSB0"

# LoRa で人数と救助要請を本部へ送るとき。本部にも同じ設定が必要です。
# To send head counts and calls for help over LoRa. HQ needs this too.
# [answer_back]
# modem = "/dev/ttyUSB1"

# テレビ放送から受信するとき。{CHANNEL} と書くと、本部の放送があるチャンネルを探します。
# To receive from television. With {CHANNEL}, the channel that has HQ's broadcast is found.
# [[tuners]]
# source = "http://127.0.0.1:40772/api/channels/GR/{CHANNEL}/stream?decode=0"

# 音声入力につないだラジオで、緊急警報信号を待ち受けるとき。
# To listen for the emergency warning signal, with a radio on an audio input.
# [radio]
# source = "alsa:default"

# 本部とゲートウェイのみ: 放送の送出先。
# HQ or a gateway: where the broadcast goes.
# [broadcast]
# out = "udp://192.168.1.20:1234"

# 本部のみ: ほかのゲートウェイが止まったときだけ放送する予備。使う順に書きます。
# HQ only: gateways that go on air only when another fails, in the order that they are called on.
# [gateways]
# standby = ["NAME"]

# 本部のみ: 自動で取り込む入力。フォルダ、tcp://HOST:PORT、listen://HOST:PORT、serial:///dev/ttyUSB0。
# HQ only: a feed to relay with no operator. Repeat the table for each one.
# [[feeds]]
# source = "/var/spool/alerts"
# quiet_minutes = 30
"""


class Web(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    address: str = "0.0.0.0:8080"
    url: Annotated[str, msgspec.Meta(pattern=_URL, max_length=200)] = ""  # as phones reach it
    checkin: bool = True


class Wifi(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    # The limits of IEEE 802.11.
    name: Annotated[str, msgspec.Meta(max_length=32)] = ""
    password: Annotated[str, msgspec.Meta(max_length=64)] = ""


class Signage(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    layout: Layout = "auto"
    languages: tuple[str, ...] = ("en", "ja-x-easy", "zh-Hans", "zh-Hant", "ko", "vi")
    seconds: Annotated[float, msgspec.Meta(ge=5, le=600)] = 12
    chime: bool = True

    def __post_init__(self) -> None:
        if unknown := [it for it in self.languages if nearest_language(it) is None]:
            raise ValueError(f"languages: {', '.join(unknown)} ({', '.join(LANGUAGES)})")


class Ferry(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    listen: str = "0.0.0.0:4556"
    peers: tuple[str, ...] = ()
    discovery: bool = True
    sticks: bool = True
    folders: tuple[str, ...] = ()  # kept in step as a stick is, though never mounted or pulled
    phones: bool = True
    store_megabytes: Annotated[float, msgspec.Meta(gt=0, le=10**9)] = 2048


class Feed(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    source: str
    relay: tuple[str, ...] = tuple(kind for kind in KINDS if kind not in _NOT_RELAYED)
    statuses: tuple[Status, ...] = ("actual", "exercise")
    quiet_minutes: Annotated[float, msgspec.Meta(ge=0, le=10**6)] = 30  # 0: never say so
    allow: tuple[str, ...] = ("127.0.0.1", "::1")  # who may call a listen:// source
    baud: Annotated[int, msgspec.Meta(gt=0)] = 9600

    def __post_init__(self) -> None:
        if unknown := set(self.relay) - KINDS.keys():
            raise ValueError(f"relay: {', '.join(sorted(unknown))}")
        for network in self.allow:
            ipaddress.ip_network(network)


class Desk(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    scanner: str = ""
    baud: Annotated[int, msgspec.Meta(gt=0)] = 9600
    camera: str = ""


class Tags(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    listen: bool = True
    signal: Annotated[int, msgspec.Meta(ge=-127, le=0)] | None = None  # dBm that means "inside"


class Tuner(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    source: str
    channels: tuple[str | int, ...] = ()

    def __post_init__(self) -> None:
        if self.channels and CHANNEL not in self.source:
            raise ValueError(f"channels: source has no {CHANNEL}")
        for it in self.channels:
            _channels(it)

    @property
    def scanned(self) -> list[str | None]:
        """What takes the place of `{channel}`, in turn. None if the source has no such place."""
        if CHANNEL not in self.source:
            return [None]
        given = self.channels or (_TERRESTRIAL,)
        return list(dict.fromkeys(channel for it in given for channel in _channels(it)))


class Radio(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    source: str = ""
    rate: Annotated[int, msgspec.Meta(ge=8000, le=192_000)] = 8000


class Broadcast(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    out: str = ""
    rate: Annotated[int, msgspec.Meta(ge=SLOWEST_RATE, le=FASTEST_RATE)] = 200_000
    mpe: bool = False
    into: str = ""


class Gateways(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    standby: tuple[str, ...] = ()  # by name or ID, in the order that they are called on


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    version: int = VERSION
    web: Web = Web()
    wifi: Wifi = Wifi()
    signage: Signage = Signage()
    ferry: Ferry = Ferry()
    desk: Desk = Desk()
    tags: Tags = Tags()
    feeds: tuple[Feed, ...] = ()
    tuners: tuple[Tuner, ...] = ()
    radio: Radio = Radio()
    broadcast: Broadcast = Broadcast()
    gateways: Gateways = Gateways()
    speaker: Speaker = msgspec.field(default_factory=Speaker)
    fm: Fm = Fm()
    voices: Voices = msgspec.field(default_factory=Voices)
    devices: tuple[Device, ...] = ()
    answer_back: AnswerBack = AnswerBack()
    mail: Mail = Mail()


def load(home: Path) -> Settings:
    path = home / FILE
    if not path.exists():
        return Settings()
    with files.naming(path):
        return _read(files.read(path, MAX_BYTES))


# Every exchange asks several times, and the file seldom changes.
@lru_cache(maxsize=1)
def _read(data: bytes) -> Settings:
    return convert(parse(data))


def parse(data: bytes) -> dict[str, Any]:
    """Spelt as every release reads it."""
    table: dict[str, Any] = toml_files.fitted(toml_files.parse(data), Settings)
    return table


def convert(table: dict[str, Any], refusal: str = "home.bad_settings") -> Settings:
    if isinstance(version := table.get("version"), int) and version > VERSION:
        raise Refusal("file.newer", version=version)
    try:
        settings = msgspec.convert(table, Settings)
    except msgspec.ValidationError as error:
        raise Refusal(refusal, detail=error) from error
    _refuse_backslashes(table)
    for address in (settings.web.address, settings.ferry.listen, *settings.ferry.peers):
        parse_address(address)
    return settings


def parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]|([^:/\s]+)):([0-9]{1,5})", typed.half_width(text))
    if not match or int(match[3]) > 65535:
        raise Refusal("home.bad_address", text=text)
    return match[1] or match[2], int(match[3])


def _refuse_backslashes(value: object, key: str = "") -> None:
    """Between double quotes, D:\\tasuki\\new is valid TOML with a tab and a line break in it."""
    match value:
        case dict():
            for name, it in value.items():
                if name not in _MAY_SPAN_LINES:
                    _refuse_backslashes(it, f"{key}.{name}".lstrip("."))
        case list():
            for it in value:
                _refuse_backslashes(it, key)
        case str() if _ESCAPED.search(value):
            raise Refusal("file.backslash", key=key)


def _channels(given: str | int) -> list[str]:
    """One, such as 27 or BS15_0, or a range, such as C13-C63."""
    text = typed.half_width(str(given))
    if match := re.fullmatch(r"([A-Za-z]*)([0-9]{1,3}) ?[-~] ?\1?([0-9]{1,3})", text):
        if numbers := range(int(match[2]), int(match[3]) + 1):
            return [f"{match[1]}{number}" for number in numbers]
    elif re.fullmatch(r"\w{1,20}", text, re.ASCII):
        return [text]
    raise ValueError(f"channels: {text}")
