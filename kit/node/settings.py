"""tasuki.toml: the part of a home that a person may edit."""

import re
import tomllib
from pathlib import Path

import msgspec

from kit.node import files
from kit.words import Refusal, typed

FILE = "tasuki.toml"
VERSION = 1
_MAX_BYTES = 1024 * 1024

TEMPLATE = f"""\
# Tasuki の設定。変更したら tasuki run を起動し直してください。
# Tasuki's settings. Restart tasuki run after a change.
version = {VERSION}

[web]
# 画面を配信するアドレス。この端末だけにするなら "127.0.0.1:8080"。
# Where pages are served. "127.0.0.1:8080" keeps them to this machine.
address = "0.0.0.0:8080"
"""


class Web(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    address: str = "0.0.0.0:8080"


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    version: int = VERSION
    web: Web = Web()


def load(home: Path) -> Settings:
    path = home / FILE
    if not path.exists():
        return Settings()
    with files.naming(path):
        table = _parse(files.read(path, _MAX_BYTES))
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise Refusal("file.newer", version=version)
        try:
            settings = msgspec.convert(table, Settings)
        except msgspec.ValidationError as error:
            raise Refusal("home.bad_settings", detail=error) from error
        parse_address(settings.web.address)
    return settings


def parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]|([^:/\s]+)):([0-9]{1,5})", typed.half_width(text))
    if not match or int(match[3]) > 65535:
        raise Refusal("home.bad_address", text=text)
    return match[1] or match[2], int(match[3])


def _parse(data: bytes) -> dict[str, object]:
    try:
        text = data.decode(typed.marked_encoding(data) or "utf-8")
    except UnicodeError:
        # What Notepad calls ANSI, on Japanese Windows.
        text = data.decode("cp932", errors="replace")
    try:
        return tomllib.loads("\n".join(re.split("\r\n|\r|\n", text)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refusal("home.bad_settings", detail=error) from error
