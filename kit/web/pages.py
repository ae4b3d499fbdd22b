"""The templates, with what every page may call."""

from datetime import datetime

import jinja2

from kit.alerts.message import JST
from kit.words import Language, phrase


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)


def _say(key: str, language: Language, **values: object) -> str:
    return phrase(key, **values).say(language)


def _moment(moment: datetime, language: Language) -> str:
    at = moment.astimezone(JST)
    return _say(
        "signage.moment", language, year=at.year, month=at.month, day=at.day, time=f"{at:%H:%M}"
    )


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("kit.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(say=_say, moment=_moment)
