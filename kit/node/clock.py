"""This machine's clock, and how far it can be believed."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from dtn.uptime import Uptime

# A clock that shows a time before Tasuki existed was never set.
_EARLIEST_MS = 1_767_225_600_000  # 2026-01-01 UTC
_AGREEMENT_MS = 5 * 60 * 1000
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Reading:
    unix_ms: int
    uptime: Uptime


Clock = Callable[[], Reading]


@dataclass(frozen=True)
class Fix:
    """A time that HQ signed, and this machine's clock when it came."""

    hq_ms: int
    heard: Reading

    def carried_to(self, reading: Reading) -> int:
        """HQ's time now, at the least: the message may have been long on the road."""
        passed = reading.uptime.since(self.heard.uptime)
        if reading.uptime.boot != self.heard.uptime.boot:
            passed = max(passed, reading.unix_ms - self.heard.unix_ms)
        return self.hq_ms + passed


@dataclass(frozen=True)
class Now:
    reading: Reading
    trusted: bool
    # HQ dates messages by this, and expiry is judged at it. It errs early, to keep them up.
    surely: datetime

    @property
    def wall(self) -> datetime:
        return to_datetime(self.reading.unix_ms)


def reckon(reading: Reading, fix: Fix | None, *, is_hq: bool) -> Now:
    """HQ's clock is the town's. Another is trusted once HQ's word has agreed with it."""
    is_set = reading.unix_ms >= _EARLIEST_MS
    if fix and not is_set:
        return Now(reading, False, to_datetime(fix.carried_to(reading)))
    if is_hq or fix is None:
        return Now(reading, is_hq and is_set, to_datetime(reading.unix_ms))
    hq_ms = fix.carried_to(reading)
    # A Raspberry Pi wakes with the time at which it lost power, so trust ends with each boot.
    same_boot = reading.uptime.boot == fix.heard.uptime.boot
    trusted = same_boot and abs(reading.unix_ms - hq_ms) <= _AGREEMENT_MS
    return Now(
        reading, trusted, to_datetime(reading.unix_ms if trusted else min(reading.unix_ms, hq_ms))
    )


def better_fix(old: Fix | None, new: Fix) -> Fix:
    """An old message played again, or one that was slow on the road, never turns time back."""
    if old is None:
        return new
    if new.hq_ms <= old.hq_ms:
        return old
    if new.heard.uptime.boot != old.heard.uptime.boot:
        return new
    return Fix(max(new.hq_ms, old.carried_to(new.heard)), new.heard)


def system_clock() -> Reading:
    # BOOTTIME keeps counting while a laptop sleeps.
    uptime_ns = time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
    return Reading(time.time_ns() // 10**6, Uptime(_boot_id(), uptime_ns // 10**6))


def to_datetime(unix_ms: int) -> datetime:
    return _UNIX_EPOCH + timedelta(milliseconds=unix_ms)


def to_unix_ms(moment: datetime) -> int:
    return (moment - _UNIX_EPOCH) // timedelta(milliseconds=1)


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(16)
