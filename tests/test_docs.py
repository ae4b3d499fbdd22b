"""The manual says what the program does."""

import os
import re
import shlex
import subprocess
import sys
import tomllib

import msgspec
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


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}


def read_settings(home, text):
    (home / settings.FILE).write_text(text, "utf-8")
    return settings.load(home)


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
    (tmp_path / "phrases.toml").write_text(blocks("docs/hq.md", "toml")[0], "utf-8")
    hq("phrases", "import", tmp_path / "phrases.toml")
    env = ENVIRONMENT | {
        "PATH": f"{TASUKI.parent}:{os.environ['PATH']}",
        "TASUKI_HOME": str(hq.path),
    }
    output("sh", "-ec", blocks("docs/hq.md", "sh")[1], env=env)
    assert len(hq.json("alert", "list", "--all")) == 3


def test_every_setting_is_given_with_its_default(tmp_path):
    defaults = blocks("docs/settings.md", "toml")[0]
    assert read_settings(tmp_path, defaults) == settings.Settings()
    # Those whose default TOML cannot say are shown as comments.
    shown = tomllib.loads(re.sub(r"^# (?=\w+ =)", "", defaults, flags=re.MULTILINE))
    tables = msgspec.to_builtins(settings.Settings()).items()
    wanted = {name: set(it) for name, it in tables if isinstance(it, dict)}
    assert {name: set(it) for name, it in shown.items() if name != "version"} == wanted


def test_the_settings_that_are_lists_are_given_as_they_work(tmp_path):
    listed = read_settings(tmp_path, "".join(blocks("docs/settings.md", "toml")[1:]))
    [feed], [tuner] = listed.feeds, listed.tuners
    assert feed == settings.Feed(feed.source, feed.relay)
    assert tuner.scanned[39:42] == ["52", "C13", "C14"]
    assert len(listed.devices) == 7
    for device in listed.devices:
        needed = (it.name for it in msgspec.structs.fields(device) if it.required)
        assert device == type(device)(**{it: getattr(device, it) for it in needed})


def test_every_kind_of_message_is_in_the_table_of_lives():
    page = (ROOT / "docs/messages.md").read_text("utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in page] == ["revocation"]


def test_the_python_example_runs_as_written(tmp_path):
    shown = output(sys.executable, "-c", blocks("docs/api.md", "python")[0], cwd=tmp_path)
    assert shown == "[('見本 太郎', '三根小学校')]\n"


def test_the_public_api_is_exactly_what_the_manual_names():
    _, python = (ROOT / "docs/api.md").read_text("utf-8").split("## Python")
    rows = re.findall(r"^\| (`.*?) \|", python, re.MULTILINE)
    assert set(re.findall(r"`(\w+)[(`]", " ".join(rows))) == set(api.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    def leads(file, anchor):
        target = page.parent / file if file else page
        is_heading = anchor and target.suffix == ".md" and target.exists()
        return anchor in anchors(target) if is_heading else target.exists()

    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads(*link)] == []


def test_the_readme_lists_every_page_of_the_manual():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(it.name for it in ROOT.glob("docs/*.md"))
