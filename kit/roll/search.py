"""What a search is matched against, and what it becomes."""

import re
from itertools import product

from kit.roll import folding, romaji
from kit.words import typed

_NUMBER = re.compile(r"[+(]?[0-9][-0-9ー−() ]*")
_AFTER_A_SPACE = re.compile(r"\s([ウオうお][^\s/]*)")
_HALF_A_SYLLABLE = re.compile("[b-df-hj-np-tv-z]{1,2}", re.IGNORECASE)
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
    if len(words) > 1 and _HALF_A_SYLLABLE.fullmatch(words[-1]):
        words.pop()  # or the list would empty at the h of "satou hanako"
    forms = ({folding.sound(it or "") for it in (word, romaji.beginning(word))} for word in words)
    return [found for each in forms if (found := each - {""})]


def wholes(wanted: Terms) -> set[str]:
    """Each way that they could be all of one part of a key."""
    return {"".join(forms) for forms in product(*wanted)}


def is_number(query: str) -> bool:
    return bool(_NUMBER.fullmatch(typed.half_width(query)))


def is_whole_name(query: str, name: str, kana: str) -> bool:
    """Rather than the beginning of it, which may be all of somebody else's."""
    forms = {folding.sound(query), folding.sound(romaji.to_kana(query) or "")} - {""}
    whole = {folding.sound(name), folding.sound(kana), folding.run_together(folding.sound(kana))}
    return not forms.isdisjoint(whole)
