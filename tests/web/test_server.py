import resource
import socket
from contextlib import ExitStack
from ipaddress import IPv4Interface
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from dtn import networks
from kit import node as api
from kit.node import settings
from kit.web import addresses
from kit.words import Refusal
from tests.command import Running


def test_more_phones_than_the_usual_limit_of_files_are_all_told(live_town):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))
    hq, asked = live_town.hq, "GET /events HTTP/1.1\r\nHost: x\r\n\r\n"

    def hear(phone, text):
        heard = b""
        while text.encode() not in heard:
            more = phone.recv(65536)
            assert more
            heard += more

    with Running(hq.home, prefix=("prlimit", "--nofile=1024:")) as running, ExitStack() as stack:
        address = ("127.0.0.1", urlsplit(running.signage).port)
        phones = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(1100)]
        for phone in phones:
            phone.sendall(asked.encode())
        for phone in phones:
            hear(phone, "event: beat")
        api.send_notice(hq, "給水", "15時から")
        for phone in phones:
            hear(phone, "15時から")
        held = [int(it.name) for it in Path(f"/proc/{running.process.pid}/fd").iterdir()]
        assert sum(it < 1024 for it in held) < 100


def test_the_code_names_the_network_that_evacuees_are_likeliest_on(monkeypatch):
    listener = SimpleNamespace(getsockname=lambda: ("0.0.0.0", 80))
    ranked = [("wlan1", None), ("eth0", "x"), ("eth1", None), ("docker0", None)]
    found = [
        networks.Network(1, IPv4Interface(f"10.0.{number}.1/24"), gateway, True, name)
        for number, (name, gateway) in enumerate(ranked)
    ]
    for number in range(len(found)):
        monkeypatch.setattr(networks, "read", lambda number=number: found[number:])
        assert addresses.for_phones(listener, settings.Web()) == f"http://10.0.{number}.1/"


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ('[signage]\nlayout = "wide"', "layout"),
        ('[signage]\nlanguages = ["fr"]', "fr"),
        ("[signage]\nseconds = 1", "seconds"),
        ('[web]\nurl = "10.0.0.1"', "url"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, written, cause):
    (tmp_path / settings.FILE).write_text(written)
    with pytest.raises(Refusal, match=cause):
        settings.load(tmp_path)
