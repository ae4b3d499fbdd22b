"""Files and addresses that people hand to each other or type."""

import io
import re
import tempfile
from pathlib import Path

from kit.demo import scenarios
from kit.devices.streams import addresses
from kit.node import settings
from kit.node.authoring import times
from kit.trust import backup_files, introductions, join_files, ticket_files
from kit.trust.backbone_authority import Issuer
from kit.trust.certificates import to_pem
from kit.trust.credentials import Credentials
from tests.fuzz.target import Target, text
from tests.needs import ROOT
from tests.town import START

_HQ = Credentials.self_made()
_PARTY = introductions.Party(
    "hq", "八丈町", "134015", to_pem(_HQ.hq).decode(), _HQ.keys.sealing_public
)


def examples(*pages):
    """The manual's."""
    texts = ((ROOT / "docs" / f"{it}.md").read_text("utf-8") for it in pages)
    return [
        it.encode() for page in texts for it in re.findall("```toml\n(.*?)```", page, re.DOTALL)
    ]


def _settings():
    return examples("settings")


def _in_a_file(read):
    def run(data):
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "tasuki.toml")).write_bytes(data)
            return read(file)

    return run


def _backups():
    with backup_files.sealing(out := io.BytesIO(), "たすき sample"):
        pass
    return [out.getvalue()]


def _address(data):
    return addresses.shown(text(data)), addresses.source(text(data))


def _lines(*each):
    return lambda: [it.encode() for it in each]


TARGETS = {
    "join-file": Target(
        join_files.decode, lambda: [join_files.encode(_HQ.for_new_node("shelter"), [])]
    ),
    "introduction": Target(
        introductions.decode, lambda: [introductions.encode(_PARTY, _HQ.keys.signing)]
    ),
    "ticket": Target(
        ticket_files.decode,
        lambda: [ticket_files.issue(Issuer.generate("backbone"), _PARTY, ["127.0.0.1:4222"], "a")],
    ),
    "settings": Target(_in_a_file(lambda it: settings.load(it.parent)), _settings),
    "drill": Target(
        _in_a_file(scenarios.read), lambda: [it.read_bytes() for it in scenarios.shipped().values()]
    ),
    "backup-header": Target(lambda it: backup_files.read_header(io.BytesIO(it)), _backups),
    "cron-line": Target(lambda it: times.cron_line(text(it)), _lines("*/10 6-21 * * 1-5")),
    "stream-address": Target(
        _address, _lines("udp://239.0.0.1:1234?ttl=2", "http://a:b@[::1]:80/x", "air.ts", "-")
    ),
    "typed-time": Target(
        lambda it: times.moment(text(it), START), _lines("18:00", "2027-03-02 9:00", "9時半")
    ),
}
