"""Wheels and settings to send, and a node's updater with no `run` around it."""

import io
import threading
import zipfile

from kit.node.updates import applying, sending, standings
from tests.needs import ROOT

STARTS = "def main():\n    return 0\n"
ADDS_A_TABLE = (
    'db.executescript("CREATE TABLE later (x); CREATE INDEX later_log ON log (unix_ms);")'
)


def wheel(version="9.0", files=(), *, name="tasuki", about="", tag="py3-none-any"):
    """With an entry point and nothing else, but for `files`."""
    info = f"{name}-{version}.dist-info"
    contents = {
        "kit/__init__.py": "",
        "kit/cli/__init__.py": "",
        "kit/cli/main.py": STARTS,
        f"{info}/METADATA": f"Metadata-Version: 2.4\nName: {name}\nVersion: {version}\n{about}",
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
    }
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for path, text in (contents | dict(files)).items():
            archive.writestr(path, text)
    return data.getvalue()


def real_wheel(version="9.0", *, migration="", **endings):
    """This very code, quick to trust itself. Each of `endings` is added to a module."""
    paths = (it for top in ("kit", "dtn") for it in (ROOT / top).rglob("*") if it.is_file())
    files = {str(it.relative_to(ROOT)): it.read_bytes() for it in paths if it.suffix != ".pyc"}
    endings = {"node__updates__trials": "STEADY_SECONDS = 2.0"} | endings
    if migration:
        later = f'\nVERSION += 1\n@MIGRATIONS(name="999")\ndef _later(db):\n    {migration}\n'
        files["kit/node/schema/__init__.py"] += later.encode()
    for module, text in endings.items():
        files[f"kit/{module.replace('__', '/')}.py"] += f"\n{text}\n".encode()
    return wheel(version, files)


def saved(town, content):
    is_text = isinstance(content, str)
    file = town.path(".toml" if is_text else ".whl")
    file.write_bytes(content.encode() if is_text else content)
    return file


def send_update(town, content, roles=(), nodes=(), hq=None):
    hq = hq or town.hq
    return sending.send(hq, sending.check(hq, saved(town, content), roles, nodes))


def states(node):
    return [(it.state, it.reason) for it in standings.list_updates(node)]


def updater(node):
    return applying.Updater(node.home, threading.Event(), threading.Event(), lambda said: None)
