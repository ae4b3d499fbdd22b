"""The emergency warning signal: which messages call for it, and what a node does on hearing it.

Nobody signs it, so it can put up the words "emergency broadcast" and nothing else.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

import msgspec

from kit.alerts import forms
from kit.alerts.message import JST
from kit.alerts.standing import Standing
from kit.broadcast import ews
from kit.node import clock, log
from kit.node.clock import Reading
from kit.node.home import Node
from kit.node.messaging import in_force
from kit.words import Phrase, phrase

Form = Literal["digital", "analogue"]

# The descriptor stays on air for as long as it means anything. The sound comes once, and the end
# signal that should follow it may be missed.
_LIFE_MS: dict[Form, int] = {"digital": 30_000, "analogue": 30 * 60_000}
RENEWAL_MS = 10_000
_TSUNAMI_WARNINGS = ("tsunami_warning", "tsunami_major_warning")


class _Heard(msgspec.Struct, frozen=True):
    form: Form
    type: ews.Type
    first_ms: int
    last: Reading
    is_explained: bool  # a signed message has said what it is about


def called_for(alerts: Iterable[Standing]) -> list[ews.Type]:
    """The only cases in which the law allows it. Never for a drill."""
    types: set[ews.Type] = set()
    for alert in alerts:
        message = alert.message
        if alert.state == "in_force" and message.status == "actual":
            if _is_real_tsunami(alert) and alert.grade.name in _TSUNAMI_WARNINGS:
                types.add(2)
            elif message.form and (form := forms.of(message)) and form.ews:
                types.add(1)
    return sorted(types, reverse=True)


def is_for_us(node: Node, area_codes: Iterable[int]) -> bool:
    return any(ews.wakes(code, node.roster.town.area) for code in area_codes)


def hear(node: Node, form: Form, type: ews.Type) -> bool:
    """True if it is news."""
    with node.transaction():
        now, lasting = node.now(), _lasting(node)
        old = next((it for it in lasting if (it.form, it.type) == (form, type)), None)
        goes_on = old if form == "digital" else None
        is_explained = type in called_for(in_force.list_alerts(node))
        new = _Heard(
            form,
            type,
            goes_on.first_ms if goes_on else clock.to_unix_ms(now.latest),
            now.reading,
            is_explained or bool(goes_on and goes_on.is_explained),
        )
        node.remember("ews", [*(it for it in lasting if it is not old), new])
        if not old:
            log.write(node, describe(form, type))
    return not old


def describe(form: Form, type: ews.Type) -> Phrase:
    return phrase("air.ews_heard", type=type, form=phrase(f"air.{form}"))


def settle(node: Node) -> None:
    """Mark the signals that signed messages now explain, so that none comes back after a lift."""
    lasting = _lasting(node)
    if all(it.is_explained for it in lasting):
        return
    now, alerts = node.now(), in_force.list_alerts(node, everything=True)
    called = called_for(alerts)
    # A warning that came together with its lift was never in force here.
    lifts = [
        clock.to_unix_ms(it.message.sent)
        for it in alerts
        if now.trusted and it.state == "lifted" and it.on_screen and _is_real_tsunami(it)
    ]

    def settled(it: _Heard) -> _Heard:
        heard_ms = now.reading.unix_ms - clock.elapsed_ms(it.last, now.reading)
        is_lifted = it.type == 2 and any(sent_ms > heard_ms for sent_ms in lifts)
        is_explained = it.is_explained or it.type in called or is_lifted
        return msgspec.structs.replace(it, is_explained=is_explained)

    node.remember("ews", list(map(settled, lasting)))


def hear_end(node: Node) -> None:
    with node.transaction():
        node.remember("ews", [it for it in _lasting(node) if it.form != "analogue"])


def unexplained(node: Node, alerts: Iterable[Standing]) -> datetime | None:
    """When a signal began that still stands, and that none of these accounts for."""
    if not (heard := [it for it in _lasting(node) if not it.is_explained]):
        return None
    explained = called_for(alerts)
    times = [it.first_ms for it in heard if it.type not in explained]
    return clock.to_datetime(max(times)) if times else None


def announce(since: datetime) -> Phrase:
    return phrase("air.ews_standing", time=f"{since.astimezone(JST):%H:%M}")


def _is_real_tsunami(alert: Standing) -> bool:
    return alert.message.kind == "tsunami" and alert.message.status == "actual"


def _lasting(node: Node) -> list[_Heard]:
    def age_ms(it: _Heard) -> int:
        now = node.now()
        elapsed = clock.elapsed_ms(it.last, now.reading)
        if it.last.uptime.boot == now.reading.uptime.boot:
            return elapsed
        # With no clock of its own, only HQ can tell it how long the power was off.
        return max(elapsed, clock.to_unix_ms(now.surely) - it.first_ms)

    return [it for it in node.recall("ews", list[_Heard]) or () if age_ms(it) < _LIFE_MS[it.form]]
