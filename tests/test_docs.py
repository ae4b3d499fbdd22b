"""The manual says what the program does."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from kit import node as api
from kit.alerts.kinds import KINDS
from kit.node import settings
from tests import shown_commands
from tests.command import ENVIRONMENT, TASUKI, found_hq
from tests.needs import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("playbooks/**/*.md")]
# The home, in the README's town, of each command that names none.
README_HOMES = {"tasuki desk": "mitsune", "tasuki run": "hq", "tasuki --lang ja --help": "hq"}


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def test_the_command_reference_is_current():
    generated = output(sys.executable, ROOT / "scripts/command_reference.py")
    assert (ROOT / "docs/commands.md").read_text("utf-8") == generated, "run `make reference`"


def test_every_command_in_the_readmes_runs_as_written(tmp_path):
    [script] = [block for block in blocks("README.md", "sh") if block.startswith("tasuki")]
    assert script in blocks("README.ja.md", "sh")
    readmes = [ROOT / it for it in ("README.md", "README.ja.md", "playbooks/README.md")]
    english, *others = map(shown_commands.commands_in, readmes)
    further = dict.fromkeys(it for commands in others for it in commands if it not in english)
    shown = ""
    for command in (*english, *further):
        match shlex.split(command)[1:]:
            case ["--home", home, *words]:
                pass
            case words:
                assert command in README_HOMES, f"say in README_HOMES where this runs: {command}"
                home = README_HOMES[command]
        shown += shown_commands.run(tmp_path / home, words, cwd=tmp_path)
    assert re.search("三根小学校 +見本 太郎", shown)


def test_the_examples_of_writing_run_as_written(tmp_path):
    hq = found_hq(tmp_path)
    (tmp_path / "phrases.toml").write_text(blocks("docs/writing.md", "toml")[0], "utf-8")
    hq("phrases", "import", tmp_path / "phrases.toml")
    env = ENVIRONMENT | {
        "PATH": f"{TASUKI.parent}:{os.environ['PATH']}",
        "TASUKI_HOME": str(hq.path),
    }
    output("sh", "-ec", blocks("docs/writing.md", "sh")[0], env=env)
    assert len(hq.json("alert", "list", "--all")) == 3
    (hq.path / "tasuki.toml").write_text(blocks("docs/feeds.md", "toml")[0])
    assert settings.load(hq.path).feeds[0].quiet_minutes == 10


def test_the_ferrys_settings_are_given_with_their_defaults(tmp_path):
    [block] = blocks("docs/ferry.md", "toml")
    (tmp_path / "tasuki.toml").write_text(block)
    assert settings.load(tmp_path) == settings.Settings()
    assert re.findall(r"^(\w+) =", block, re.MULTILINE) == list(settings.Ferry.__struct_fields__)


def test_the_desks_settings_are_given_with_their_defaults(tmp_path):
    (tmp_path / "tasuki.toml").write_text(blocks("docs/passes.md", "toml")[0])
    assert settings.load(tmp_path) == settings.Settings()


def test_the_pages_settings_are_given_with_their_defaults(tmp_path):
    (tmp_path / "tasuki.toml").write_text(blocks("docs/pages.md", "toml")[0])
    assert settings.load(tmp_path) == settings.Settings()


def test_the_broadcasts_settings_are_given_with_their_defaults(tmp_path):
    defaults, tuner = blocks("docs/broadcast.md", "toml")
    (tmp_path / "tasuki.toml").write_text(defaults)
    assert settings.load(tmp_path) == settings.Settings()
    (tmp_path / "tasuki.toml").write_text(tuner)
    assert settings.load(tmp_path).tuners[0].scanned[39:42] == ["52", "C13", "C14"]


@pytest.mark.parametrize("page", ["docs/sound.md", "docs/speech.md"])
def test_the_settings_for_sound_are_given_with_their_defaults(tmp_path, page):
    (tmp_path / "tasuki.toml").write_text(blocks(page, "toml")[0])
    assert settings.load(tmp_path) == settings.Settings()


def test_every_kind_of_message_is_in_the_table_of_lives():
    page = (ROOT / "docs/messages.md").read_text("utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in page] == ["revocation"]


def test_the_python_example_runs_as_written(tmp_path):
    shown = output(sys.executable, "-c", blocks("docs/python.md", "python")[0], cwd=tmp_path)
    assert shown == "[('見本 太郎', '三根小学校')]\n"


def test_the_public_api_is_exactly_what_the_manual_names():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE)
    assert set(re.findall(r"`(\w+)[(`]", " ".join(rows))) == set(api.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
