"""What a search is matched against, and what it becomes."""

import re
from itertools import product

from kit.roll import folding, romaji
from kit.words import typed

_NUMBER = re.compile(r"[+(]?[0-9][-0-9ー−() ]*")
_AFTER_A_SPACE = re.compile(r"\s([ウオうお][^\s/]*)")
_MOST_TERMS = 6

# One of each term's forms must be in a person's key.
Terms = list[set[str]]


def key(name: str, kana: str, phone: str = "") -> str:
    # A name that was typed in romaji is found by kana too.
    spelled = kana or (name.isascii() and romaji.to_kana(name)) or ""
    said = folding.sound(spelled)
    forms = f"{folding.sound(name)} {said} {phone and folding.digits(phone)}"
    if "ン" in said:
        forms += f" {folding.run_together(said)}"
    # Run on from サトウ, the オ of オサム is taken for a long vowel.
    for word in _AFTER_A_SPACE.findall(f"{name}/{spelled}"):
        forms += f" {folding.sound(word)}"
    return forms


def terms(query: str) -> Terms:
    """Kanji, kana, romaji or a phone number. The words may come in any order."""
    if is_number(query):
        return [{folding.digits(query)}]
    words = query.split()[:_MOST_TERMS]
    forms = ({folding.sound(it or "") for it in (word, romaji.beginning(word))} for word in words)
    return [found for each in forms if (found := each - {""})]


def closeness(found: str, wanted: Terms) -> int:
    """Lowest for a whole name, and then for one that begins so."""
    parts = found.split(" ")
    if any("".join(forms) in parts for forms in product(*wanted)):
        return 0
    return 1 if any(part.startswith(it) for part in parts for it in wanted[0]) else 2


def is_number(query: str) -> bool:
    return bool(_NUMBER.fullmatch(typed.half_width(query)))


def is_whole_name(query: str, name: str, kana: str) -> bool:
    """Rather than the beginning of it, which may be all of somebody else's."""
    forms = {folding.sound(query), folding.sound(romaji.to_kana(query) or "")} - {""}
    whole = {folding.sound(name), folding.sound(kana), folding.run_together(folding.sound(kana))}
    return not forms.isdisjoint(whole)
