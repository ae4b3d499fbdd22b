"""The entry point: gathers the commands, and turns every ending into a line and an exit code."""

import io
import logging
import os
import sys
from pathlib import Path

import click

from kit.cli import (
    alert,
    answers,
    backbone,
    backups,
    bilingual,
    broadcast,
    counts,
    desk,
    doctor,
    drills,
    ews,
    ferry,
    gateway,
    health,
    incident,
    neighbours,
    notice,
    operating,
    passes,
    poster,
    prefecture,
    roll,
    roll_files,
    roll_joins,
    running,
    setup,
    shelters,
    sound,
    speech,
    status,
    town,
    updates,
)
from kit.cli.bilingual import PATH
from kit.cli.console import Console
from kit.node import failures
from kit.node.updates import handover, launching, trials
from kit.words import LANGUAGES, Language, Refusal
from kit.words.typed import printable

DONE, FAILED, WRONG_CALL = 0, 1, 2


def _set_language(ctx: click.Context, _: click.Parameter, language: Language | None) -> None:
    if language:
        ctx.ensure_object(Console).language = language


@click.group(cls=bilingual.Group)
@click.option("--home", type=PATH, metavar="DIR")
@click.option(
    "--lang",
    type=click.Choice(LANGUAGES),
    is_eager=True,
    expose_value=False,
    callback=_set_language,
)
@click.version_option(package_name="tasuki", message="%(prog)s %(version)s")
@click.pass_context
def tasuki(ctx: click.Context, home: Path | None) -> None:
    if home:
        ctx.ensure_object(Console).home = home


# Each group's commands from other files, in the order of its help.
_GATHERED: dict[click.Group, tuple[click.Command, ...]] = {
    tasuki: (
        drills.demo,
        drills.drill,
        setup.init,
        setup.enrol,
        setup.join,
        setup.nodes,
        setup.revoke,
        town.regions,
        town.district,
        town.phrases,
        running.run,
        desk.desk,
        status.status,
        status.log,
        alert.alert,
        roll.roll,
        shelters.shelter,
        shelters.request,
        notice.notice,
        sound.sound,
        incident.incident,
        broadcast.broadcast,
        ferry.ferry,
        ews.ews,
        poster.poster,
        doctor.doctor,
        backups.backup,
        backups.restore,
        backups.reclaim,
        updates.update,
        setup.introduce,
        gateway.gateway,
        backbone.backbone,
        prefecture.prefecture,
        neighbours.neighbour,
        speech.reading,
        answers.question,
        answers.supporter,
        health.health,
    ),
    alert.alert: (town.rank, speech.speak, operating.operate, health.reports),
    roll.roll: (
        passes.pass_,
        passes.passes,
        passes.scan,
        passes.new_key,
        roll_files.import_,
        roll_files.export,
        roll_joins.duplicates,
        roll_joins.join,
        roll_joins.part,
        roll_joins.split,
    ),
    prefecture.prefecture: (counts.counts,),
}
for group, commands in _GATHERED.items():
    for command in commands:
        group.add_command(command)


class _OneLine(logging.Formatter):
    """Libraries log with tracebacks, and no traceback may reach a user."""

    def format(self, record: logging.LogRecord) -> str:
        cause = f" {record.exc_info[1]!r}" if record.exc_info else ""
        return f"tasuki: {printable(record.getMessage() + cause)}"


def _in_own_release(console: Console) -> int | None:
    """Before the call is parsed: a later release may have commands and options that this lacks."""
    _read_ahead(console)
    handover.arrive(console.home, console.warn)
    try:
        code: int | None = tasuki.main(prog_name="tasuki", obj=console, standalone_mode=False)
    except launching.Restart as restart:
        launching.become(restart.plan)
    return code


def _read_ahead(console: Console) -> None:
    ctx = click.Context(tasuki, resilient_parsing=True, ignore_unknown_options=True)
    given, _, _ = tasuki.make_parser(ctx).parse_args(sys.argv[1:])
    if isinstance(home := given.get("home"), str):
        console.home = Path(home)
    console.language = next((it for it in LANGUAGES if it == given.get("lang")), console.language)


def _complain(console: Console, error: click.UsageError) -> None:
    """A script reads the first line. On a terminal, the help would push that off the screen."""
    shown = f"{error.ctx.get_help()}\n" if error.ctx else ""
    if shown and sys.stderr.isatty():
        print(shown, file=sys.stderr)
        shown = ""
    console.warn(bilingual.complaint(error))
    sys.stderr.write(shown)


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine())
    logging.basicConfig(handlers=[handler])
    # Such as a caller's TLS server name that is not ASCII, which `ssl` can only print.
    sys.unraisablehook = lambda it: logging.error("%r", it.exc_value)
    console = Console()
    try:
        code = _in_own_release(console)
        sys.stdout.flush()
    except click.UsageError as error:
        _complain(console, error)
        return WRONG_CALL
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (click.Abort, KeyboardInterrupt):
        console.warn(Refusal("cli.interrupted"))
        return FAILED
    except Exception as error:
        if os.environ.get("TASUKI_DEBUG"):
            raise
        console.warn(refusal := failures.explain(error, console.home))
        if handover.is_on_trial():
            trials.note_failure(console.home, refusal.say(console.language))
        return FAILED
    return code or DONE
