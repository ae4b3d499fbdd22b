"""TOML as people type it: through an IME, in any letter case, with or without quotes on numbers."""

import re
import tomllib
import unicodedata
from functools import cache
from typing import Any

from msgspec import inspect

from kit.words import Refusal, charsets, typed

_TOKEN = re.compile(
    r"""(?P<kept> \"\"\"(?:[^"\\]|\\[\s\S]|"(?!""))*+(?:"{3,5}|\\?\Z) | '''[\s\S]*?(?:'{3,5}|\Z)
        | "(?:[^"\\\n]|\\.)*+" | '[^'\n]*+' | \#.* )
    | [“”＂"] (?P<double>[^"“”＂\n]*+) [“”＂"] | [‘’＇'] (?P<single>[^'‘’＇\n]*+) [‘’＇']
    | ＃(?P<comment>.*) | (?P<unclosed>["'“”＂‘’＇].*) | (?:[^"'“”＂‘’＇\#＃\\]|\\.?)++""",
    re.VERBOSE,
)
# What an IME gives for the keys , . [ ] - /, and what comes unseen with text from a web page.
_KEYS = str.maketrans("、。「」ー−", ",.[]--", "\u200b\ufeff")
MAX_DEPTH = 32
# tomllib takes time by the square of a key's parts.
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")
_LINE = re.compile(r"at line (\d+)")
# By tomllib's own words.
_CAUSES = {
    "file.toml_backslash": re.compile("Unescaped|Invalid hex|Escaped character"),
    "file.toml_unquoted": re.compile(r"Invalid value|Expected newline|Illegal character '\\n"),
    "file.toml_twice": re.compile("Cannot (?:declare|overwrite|redefine)|Duplicate"),
}
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]{1,15})?")


def text_of(data: bytes) -> str:
    """With its marks in ASCII and bare keys in lower case. Strings and comments stay as typed."""

    def mended(token: re.Match[str]) -> str:
        match token.lastgroup:
            case "kept" | "unclosed":
                return token[0]
            case "double":
                return f'"{token["double"]}"'
            case "single":
                return f"'{token['single']}'"
            case "comment":
                return f"#{token['comment']}"
        return unicodedata.normalize("NFKC", token[0]).translate(_KEYS).lower()

    # Where both would read, it is Notepad's: a node must not stop starting over such a doubt.
    return _TOKEN.sub(mended, charsets.decode(data, "cp932"))


def parse(data: bytes) -> dict[str, Any]:
    text = text_of(data)
    too_deep = Refusal("file.toml_too_deep", limit=MAX_DEPTH)
    if _LONG_KEY.search(_TOKEN.sub(lambda it: "x" if it["kept"] else it[0], text)):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError as error:
        raise too_deep from error
    except ValueError as error:  # a number of 5,000 digits is a plain ValueError
        # The line is not quoted: it may hold a password.
        found = _LINE.search(str(error))
        line = found[1] if found else text.rstrip("\n").count("\n") + 1
        if key := next((key for key, it in _CAUSES.items() if it.match(str(error))), None):
            raise Refusal(key, line=line) from error
        raise Refusal("file.bad_toml", detail=error) from error
    if _is_deeper(table, MAX_DEPTH):
        raise too_deep
    return table


def _is_deeper(value: object, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    within = value.values() if isinstance(value, dict) else value
    return not depth or any(_is_deeper(it, depth - 1) for it in within)


def fitted(table: Any, shape: type) -> Any:
    """Each value as `shape` spells it, where that is beyond doubt. msgspec refuses the rest."""
    return _fit(table, _type_of(shape))


@cache
def _type_of(shape: type) -> inspect.Type:
    return inspect.type_info(shape)


def _fit(value: Any, wanted: inspect.Type) -> Any:
    match wanted, value:
        case inspect.Metadata(type=inner), _:
            return _fit(value, inner)
        case inspect.UnionType(types=types), _:
            return _fit_one_of(value, types)
        case inspect.StructType(fields=fields), dict():
            known = {it.encode_name: it.type for it in fields}
            return {key: _fit(it, known[key]) if key in known else it for key, it in value.items()}
        case inspect.DictType(value_type=each), dict():
            return {key: _fit(it, each) for key, it in value.items()}
        case inspect.VarTupleType(item_type=each), list():
            return [_fit(it, each) for it in value]
        case inspect.LiteralType(values=choices), str():
            return next((it for it in choices if str(it) == typed.fold(value)), value)
        case inspect.BoolType(), str():
            return {"true": True, "false": False}.get(typed.fold(value), value)
        case inspect.IntType() | inspect.FloatType(), str():
            if number := _NUMBER.fullmatch(typed.half_width(value)):
                return float(number[0]) if number[1] else int(number[0])
    return value


def _fit_one_of(value: Any, types: tuple[inspect.Type, ...]) -> Any:
    tagged = [it for it in types if isinstance(it, inspect.StructType)]
    for it in tagged if isinstance(value, dict) else ():
        if it.tag_field and typed.fold(str(value.get(it.tag_field))) == it.tag:
            return _fit(value | {it.tag_field: it.tag}, it)
    match [it for it in types if not isinstance(it, inspect.NoneType)]:
        case [only]:
            return _fit(value, only)
    return value
