"""The FDMA's recipient and consumer descriptors: loose JSON in, strict JSON out."""

from typing import Any, TypeVar, get_origin

import msgspec

from kit.alerts import xmlfile as xml
from kit.alerts.message import Consumer, Recipient
from kit.words import Refusal

Descriptor = TypeVar("Descriptor", Recipient, Consumer)

# The loose parser is slow, and the standard's longest example is a few hundred characters.
MAX_CHARACTERS = 20_000
_OTHER_SPELLINGS = {"areaCode": "areaCodes", "groupId": "groupIds", "receptor": "Receptor"}


def read(text: str, shape: type[Descriptor]) -> Descriptor:
    try:
        given = {_OTHER_SPELLINGS.get(key, key): value for key, value in _parse(text).items()}
        known = {
            field.encode_name: value
            for field in msgspec.structs.fields(shape)
            if (value := _value(given.get(field.encode_name), field)) is not None
        }
        return msgspec.convert(known, shape, strict=False)
    except (ValueError, RecursionError) as error:
        raise Refusal("alert.bad_descriptor", detail=error) from error


def write(descriptor: Recipient | Consumer) -> str:
    return msgspec.json.encode(descriptor).decode()


def _parse(text: str) -> dict[str, Any]:
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"over {MAX_CHARACTERS} characters")
    try:
        value = msgspec.json.decode(text)
    except ValueError:
        import json5

        value = json5.loads(text)
    if not isinstance(value, dict):
        raise ValueError("not an object")
    return value


def _value(given: object, field: msgspec.structs.FieldInfo) -> object:
    """None if it is not given, or is only a way of playing, which no warning is lost over."""
    if given in (None, ""):
        return None
    if not field.name.startswith("reproduction"):
        return _coerce(given, field)
    try:
        return msgspec.convert(_coerce(given, field), field.type, strict=False)
    except (ValueError, Refusal):
        return None


def _coerce(value: object, field: msgspec.structs.FieldInfo) -> object:
    """Senders write one item for a list, a number for a code, and a time with no offset."""
    if get_origin(field.type) is tuple:
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    if field.name.endswith("date_time"):
        return xml.parse_time(str(value), field.encode_name)
    if field.type in (str, str | None):
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return value
