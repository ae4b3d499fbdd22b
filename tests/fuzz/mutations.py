"""Damage that leaves an input well formed, so that it gets past the syntax to our own code.

A flipped bit seldom turns one JSON, CBOR or XML value into another that is legal and absurd.
"""

import copy
import json
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial

import cbor2
import msgspec
from lxml import etree

from dtn import cbor
from tests.fuzz.target import MAX_INPUT_BYTES

# Either side of what a byte, a date, a float and SQLite can hold.
NUMBERS = [
    *(0, 1, 2, -1, 255, 999, 253_402_300_799_999, -62_135_596_800_000, 10**30, 10**400),
    *(2**bits - less for bits in (16, 31, 32, 45, 47, 53, 62, 63, 64) for less in (0, 1)),
    *(-(2**bits) - 1 for bits in (47, 62, 63)),
]
TEXTS = [
    *("", " ", "\n", "\0", "\x1b[2J", "\ufffe", "\u202e", "髙😀", "ﷺ", "²", "٣", "あ" * 3000),
    *("{", "{0}", "%s", "<a>", "../x", "a.b", "'", '"', "=1", ",", "*", "f" * 16, "z" * 32),
    *("0", "-1", "1e999", "nan", "1.5", "9" * 12, "9" * 30, "9" * 5000, "P999999999999D"),
    *("0001-01-01", "9999-12-31", "2027-02-30", "令和99年13月", "24:00", "0 0 30 2 *"),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "9999-12-31T23:59:59+09:00"),
    *("0001-01-01T09:00:00+09:00", "0001-01-02T00:00:00Z", "9999-12-30T00:00:00Z"),
]
_OTHERS = [None, True, False, [], {}, [[]], 0, "", 1.5, 1e308, -1e308]
# Deeper than Python's stack. No encoder would write it, so it goes in afterwards.
_DEEP, _DEPTH = "(deep)", 3000
_WORD = re.compile(r"[0-9]+|[^\s,\"'=:\[\]{}]+")


def _json_lines(data):
    values = [json.loads(it) for it in data.split(b"\n")]
    return _containers(values)


def _containers(values):
    if not all(isinstance(it, dict | list) for it in values):
        raise ValueError("too plain to be what it seems")
    return values


def _as_json(values):
    """With no spaces, like ours: the database finds some events by their text."""
    lines = "\n".join(json.dumps(it, ensure_ascii=False, separators=",:") for it in values)
    return lines.replace(f'"{_DEEP}"', "[" * _DEPTH + "]" * _DEPTH).encode()


def _packed(encode, head, values):
    data = b"".join(map(encode, values))
    return data.replace(encode(_DEEP), head * _DEPTH + b"\0")


_SYNTAXES = [
    (_json_lines, _as_json),
    (lambda data: _containers([json.loads(data)]), _as_json),
    (lambda data: _containers([cbor.loads(data)]), partial(_packed, cbor2.dumps, b"\x81")),
    (
        lambda data: _containers([msgspec.msgpack.decode(data)]),
        partial(_packed, msgspec.msgpack.encode, b"\x91"),
    ),
]
_UNFIT = (ValueError, TypeError, OverflowError, RecursionError, cbor2.CBOREncodeError)


class Mutator:
    def __init__(self, seeds):
        """What one seed has under a key, it will try in the others."""
        self._seeds, self._by_key = seeds, defaultdict(list)
        self._by_parent = defaultdict(list)
        for seed in seeds:
            values, _ = _read(seed)
            for parent, holder, key in _slots(values or []):
                self._by_key[key].append(holder[key])
                if isinstance(holder, dict):
                    self._by_parent[parent].append((key, holder[key]))

    def any(self, chance):
        """A seed, damaged in its values or in its bytes."""
        data = chance.choice(self._seeds)
        change = self.in_values if chance.random() < 0.8 else self.in_bytes
        return change(data, chance)

    def in_values(self, data, chance):
        for _ in range(chance.choice([1, 1, 2, 4, 1 + 2 * data.count(b"}\n")])):
            with suppress(*_UNFIT):
                data = self._changed(data, chance)[:MAX_INPUT_BYTES]
        return data

    def in_bytes(self, data, chance):
        data = bytearray(data)
        for _ in range(chance.choice([1, 2, 4])):
            at, size = chance.randrange(len(data) + 1), chance.choice([1, 1, 1, 2, 4, 8, 100])
            other = chance.choice(self._seeds)[at : at + size]
            fills = [b"", bytes(size), b"\xff" * size, chance.randbytes(size), other]
            data[at : at + size] = chance.choice([*fills, data[at : at + size] * 2])
        return bytes(data)

    def _changed(self, data, chance):
        values, write = _read(data)
        if values and (slots := list(_slots(values))):
            self._change_slot(*chance.choice(slots), chance)
            return write(values)
        with suppress(etree.XMLSyntaxError):
            root = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
            self._change_element(root, chance)
            return etree.tostring(root, encoding="UTF-8")
        with suppress(UnicodeDecodeError):
            return _reworded(data.decode(), chance).encode()
        return self.in_bytes(data, chance)

    def _change_slot(self, parent, holder, key, chance):
        roll = chance.random()
        if roll < 0.06:
            del holder[key]
        elif roll < 0.2 and isinstance(holder, dict):
            new, value = chance.choice([*self._by_parent[parent], ("later", _DEEP)])
            holder[new] = copy.deepcopy(value)
        elif roll < 0.12:
            holder.insert(key, copy.deepcopy(holder[key]))
        elif roll < 0.4 and self._by_key[key]:
            holder[key] = copy.deepcopy(chance.choice(self._by_key[key]))
        elif roll < 0.48:
            holder[key] = copy.deepcopy(chance.choice([*_OTHERS, _DEEP]))
        else:
            holder[key] = self._alike(holder[key], chance)

    def _alike(self, value, chance):
        """Of the same type."""
        match value:
            case bool():
                return not value
            case int() | float() | None:
                return chance.choice(NUMBERS)
            case str() if value.startswith("{"):
                return self._changed(value.encode(), chance).decode()
            case str():
                return _reworded(value, chance) if chance.random() < 0.2 else chance.choice(TEXTS)
            case bytes():
                return self._changed(value, chance) if chance.random() < 0.8 else b""
            case list():
                return chance.choice([[], value[:1], value * 2, value[::-1], value[:1] * 1100])
            case dict():
                return {chance.choice(TEXTS): it for it in value.values()}
        return None

    def _change_element(self, root, chance):
        elements = list(root.iter("{*}*"))
        element, other, roll = chance.choice(elements), chance.choice(elements), chance.random()
        if roll < 0.15 and element is not root:
            element.getparent().remove(element)
        elif roll < 0.25 and element is not root:
            element.addnext(copy.deepcopy(chance.choice([element, other])))
        elif roll < 0.5 and element.attrib:
            element.set(chance.choice(element.keys()), chance.choice(TEXTS))
        else:
            leaf = chance.choice([it for it in elements if not len(it)] or elements)
            leaf.text = other.text if roll > 0.9 else self._alike(leaf.text or "", chance)


def _read(data):
    for read, write in _SYNTAXES:
        with suppress(*_UNFIT):
            return read(data), write
    return None, None


def _slots(holder, parent=None):
    """Each place that holds a value, with the key that its holder is under."""
    for key in holder if isinstance(holder, dict) else range(min(len(holder), 50)):
        yield parent, holder, key
        if isinstance(holder[key], dict | list):
            yield from _slots(holder[key], key if isinstance(holder, dict) else parent)


def _reworded(text, chance):
    if not (words := list(_WORD.finditer(text))):
        return chance.choice(TEXTS)
    word = chance.choice(words)
    others = NUMBERS if word[0].isdigit() else [*TEXTS, *(it[0] for it in words[:40])]
    return f"{text[: word.start()]}{chance.choice(others)}{text[word.end() :]}"
