"""What a scanned pass does, whichever screen is open."""

import sqlite3
from collections.abc import Sequence

from textual.app import App

from kit.node import failures
from kit.node.rolls import scanning
from kit.roll.passes import Holder
from kit.tui.check_in import CheckInScreen
from kit.tui.door import ArrivalScreen
from kit.tui.enquiry import EnquiryScreen
from kit.tui.outcome import Tone
from kit.tui.roll_screen import RollScreen
from kit.tui.shift import Shift
from kit.words import Refusal, phrase


def take(app: App[None], shift: Shift, code: str | Refusal) -> None:
    is_in_public = isinstance(app.screen, EnquiryScreen)
    try:
        if isinstance(code, Refusal):
            raise code
        holders = scanning.read(shift.node, code)
        # At HQ, a scan is as likely to be a test of a printout as an arrival at the town hall.
        if len(holders) > 1 or (shift.node.is_hq and not isinstance(app.screen, CheckInScreen)):
            if is_in_public:
                raise Refusal("desk.not_on_this_screen")
            _ask_who_came(app, shift, holders)
            return
        scan = scanning.admit(shift.node, holders, [holders[0].id])
    except (Refusal, sqlite3.Error) as error:
        _tell(app, failures.explain(error, shift.node.home).say(shift.language), "bad")
        return
    said = shift.note_arrival(scan)
    if is_in_public:
        _tell(app, phrase("desk.scanned_unseen").say(shift.language), "good")
        return
    _tell(app, said, "notice" if scan.already_here else "good")
    if isinstance(app.screen, CheckInScreen):
        app.screen.point_at(scan.people[0])


def _ask_who_came(app: App[None], shift: Shift, holders: Sequence[Holder]) -> None:
    ids = [it.id for it in holders]
    if any(isinstance(it, ArrivalScreen) and it.ids == ids for it in app.screen_stack):
        return  # scanned twice
    rows = [(it.id, f"{it.details.name}  {it.details.kana or ''}", True) for it in holders]
    screen = ArrivalScreen(
        shift, rows, lambda came: shift.note_arrival(scanning.admit(shift.node, holders, came))
    )
    if isinstance(app.screen, RollScreen):
        app.screen.open(screen)
    else:
        app.push_screen(screen, lambda said: app.notify(said, markup=False) if said else None)


def _tell(app: App[None], text: str, tone: Tone) -> None:
    if isinstance(app.screen, RollScreen):
        app.screen.tell(text, tone)
        app.screen.look_again()
    else:
        app.notify(text, severity="error" if tone == "bad" else "information", markup=False)
