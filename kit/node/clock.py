"""This machine's clock, and how far it can be believed."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from dtn.uptime import Uptime
from kit.alerts.message import JST
from kit.roll import dating

# A clock that shows a time before Tasuki existed was never set.
_EARLIEST_MS = 1_767_225_600_000  # 2026-01-01 UTC
LATEST_MS = 2**45  # the year 3084
AGREEMENT_MS = dating.AGREEMENT_MS
AGREEMENT = timedelta(milliseconds=AGREEMENT_MS)
# Sooner after a boot, a word from around the power cut agrees with a clock that stopped at it.
_SETTLING_MS = 2 * AGREEMENT_MS
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Reading:
    unix_ms: int
    uptime: Uptime


Clock = Callable[[], Reading]


@dataclass(frozen=True)
class Fix:
    """What HQ has said of the time, and this machine's clock when it last did."""

    hq_ms: int  # HQ's time at `heard`, at the least: a word may have been long on the road
    heard: Reading
    order: int = 0  # of the last word that HQ numbered
    signed_ms: int = 0  # the time in that word
    disputed: bool = False  # HQ leapt ahead of a clock that had agreed with it
    is_stale: bool = False  # nothing since the boot has shown how long the power was off

    def carried_to(self, reading: Reading) -> int:
        passed = reading.uptime.since(self.heard.uptime)
        if not self.is_same_boot(reading):
            passed = max(passed, reading.unix_ms - self.heard.unix_ms)
        return self.hq_ms + passed

    def is_same_boot(self, reading: Reading) -> bool:
        return reading.uptime.boot == self.heard.uptime.boot


@dataclass(frozen=True)
class Now:
    reading: Reading
    trusted: bool
    # HQ dates messages by this, and expiry is judged at it. It errs early, to keep them up.
    surely: datetime
    # By this a bundle is given up, or a node called alive. It takes nothing from a doubtful clock.
    proven: datetime

    @property
    def wall(self) -> datetime:
        return to_datetime(self.reading.unix_ms)

    @property
    def latest(self) -> datetime:
        """A message for a set time is shown by this, so that doubt never holds it back."""
        return max(self.wall, self.surely)


def reckon(reading: Reading, fix: Fix | None, *, is_hq: bool) -> Now:
    """HQ's clock is the town's. Another is trusted once HQ's word has agreed with it."""
    is_set, wall = reading.unix_ms >= _EARLIEST_MS, to_datetime(reading.unix_ms)
    if is_hq and is_set:
        return Now(reading, True, wall, wall)
    if fix is None:
        return Now(reading, False, wall, _UNIX_EPOCH)
    hq_ms = fix.carried_to(reading)
    # A Raspberry Pi wakes with the time at which it lost power, so trust ends with each boot.
    is_current = fix.is_same_boot(reading) and not fix.is_stale
    if is_set and is_current and abs(reading.unix_ms - hq_ms) <= AGREEMENT_MS:
        return Now(reading, True, wall, wall)
    surely_ms = min(reading.unix_ms, hq_ms) if fix.disputed else hq_ms
    proven_ms = min(surely_ms, fix.hq_ms + reading.uptime.since(fix.heard.uptime))
    return Now(reading, False, to_datetime(surely_ms), to_datetime(proven_ms))


def hear_numbered(old: Fix | None, order: int, signed_ms: int, reading: Reading) -> Fix:
    """A time in one of HQ's own bundles, which say in what order it signed them."""
    if old and order <= old.order:
        return old
    if old is None or signed_ms < old.signed_ms - AGREEMENT_MS:  # HQ has put its clock back
        return Fix(signed_ms, reading, order, signed_ms)
    if not old.is_same_boot(reading):
        return Fix(max(signed_ms, old.hq_ms + reading.uptime.ms), reading, order, signed_ms)
    had_agreed = old.disputed or reckon(reading, old, is_hq=False).trusted
    disputed = had_agreed and signed_ms > reading.unix_ms + AGREEMENT_MS
    return Fix(max(signed_ms, old.carried_to(reading)), reading, order, signed_ms, disputed)


def hear_unnumbered(old: Fix | None, signed_ms: int, reading: Reading) -> Fix:
    """A time in a message, which may be from before HQ's clock was put right.

    So it can bear out this machine's clock, and never overrule it.
    """
    if reading.unix_ms >= _EARLIEST_MS and signed_ms > reading.unix_ms + AGREEMENT_MS:
        return old or Fix(reading.unix_ms, reading)
    if old is None:
        return Fix(signed_ms, reading)
    floor = old.carried_to(reading) if old.is_same_boot(reading) else old.hq_ms
    return replace(old, hq_ms=signed_ms, heard=reading) if signed_ms > floor else old


def as_carried(old: Fix | None, new: Fix, signed_ms: int, age_ms: int) -> Fix:
    """`new`, if its word was carried here and not said live. It may be as old as a power cut."""
    if old is None or new is old or (old.is_same_boot(new.heard) and not old.is_stale):
        return new
    is_fresh = max(age_ms, new.hq_ms - signed_ms) <= AGREEMENT_MS
    return replace(new, is_stale=not is_fresh or new.heard.uptime.ms < _SETTLING_MS)


def elapsed_ms(since: Reading, now: Reading) -> int:
    """By uptime. Across a boot, by the wall clock if that says more."""
    return Fix(0, since).carried_to(now)


def system_clock() -> Reading:
    # BOOTTIME keeps counting while a laptop sleeps.
    uptime_ns = time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
    return Reading(time.time_ns() // 10**6, Uptime(_boot_id(), uptime_ns // 10**6))


def to_datetime(unix_ms: int) -> datetime:
    return _UNIX_EPOCH + timedelta(milliseconds=unix_ms)


def minute(moment: datetime) -> str:
    """As staff read it."""
    return f"{moment.astimezone(JST):%Y-%m-%d %H:%M}"


def second(moment: datetime) -> str:
    return f"{moment.astimezone(JST):%m/%d %H:%M:%S}"


def if_possible(unix_ms: int | None) -> datetime | None:
    """None for a time that no working clock has shown."""
    return to_datetime(unix_ms) if unix_ms and _EARLIEST_MS <= unix_ms < LATEST_MS else None


def to_unix_ms(moment: datetime) -> int:
    return (moment - _UNIX_EPOCH) // timedelta(milliseconds=1)


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(16)
