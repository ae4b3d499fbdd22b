"""Times as staff type them."""

import re
from datetime import datetime, time, timedelta

from cronsim import CronSim, CronSimError

from kit.alerts.message import JST
from kit.words import Refusal, typed

_CLOCK_TIME = "(?:[01]?[0-9]|2[0-3]):[0-5][0-9]"
_FURTHEST = timedelta(days=366)


def moment(text: str, now: datetime) -> datetime:
    """A date and time, in Japan if it has no offset; or the next time that clocks show H:MM."""
    written = _in_digits(text).replace("/", "-")
    if re.fullmatch(f"{_CLOCK_TIME}|24:00", written):
        hour, minute = map(int, written.split(":"))
        today = datetime.combine(now.astimezone(JST), time(hour % 24, minute), JST)
        return today if today > now else today + timedelta(days=1)
    try:
        at = datetime.fromisoformat(re.sub(r"(?<![0-9.])([0-9])(?![0-9])", r"0\1", written))
    except ValueError as error:
        raise Refusal("compose.bad_moment", text=text) from error
    at = at if at.tzinfo else at.replace(tzinfo=JST)
    if not now < at < now + _FURTHEST:
        raise Refusal("compose.not_ahead", text=text)
    return at


def is_now(text: str) -> bool:
    return typed.fold(text) == "now"


def start(text: str | None, now: datetime) -> datetime | None:
    """None for at once."""
    return moment(text, now) if text and not is_now(text) else None


def of_day(text: str) -> str:
    """Digits alone, which every language reads."""
    written = re.sub(" ?[-~〜ー−] ?", "-", _in_digits(text))
    one = f"(?:[0-9]{{1,2}}/[0-9]{{1,2}} )?{_CLOCK_TIME}"
    if written and not re.fullmatch(f"{one}(?:-(?:{one}|24:00)?)?", written):
        raise Refusal("compose.bad_time", text=text)
    return written


def _in_digits(text: str) -> str:
    """18時30分 as 18:30."""
    return re.sub(
        "時(?:([0-9]{1,2})分)?", lambda found: f":{found[1] or 0:0>2}", typed.half_width(text)
    )


def cron_line(text: str) -> str:
    line = " ".join(typed.half_width(text).split())
    try:
        # A sixth field would be seconds, which other receivers do not read.
        if len(line.split()) != 5:
            raise CronSimError
        CronSim(line, datetime.now(JST))
    except (CronSimError, ValueError) as error:
        raise Refusal("sound.bad_cron", text=text) from error
    return line
