"""Made-up residents of a Japanese town, and the ways a second desk might write one of them down.

The names and every rate here are model-written guesses, not measurements of a real roll.
"""

import random
import re
from datetime import date
from itertools import accumulate, count, islice

import jaconv
from msgspec.structs import asdict, replace

from kit.roll.events import Details
from kit.roll.people import Record
from tests.resident_names import FAMILY, GIVEN

YEAR = 2026
CITY = "石川県襷市"
PEOPLE_PER_DISTRICT = 600
HOUSEHOLD_SIZES = (1,) * 32 + (2,) * 30 + (3,) * 17 + (4,) * 13 + (5,) * 5 + (6,) * 3
TWINS = 0.015  # of children with room for one more: about one birth in a hundred
CARE_HOMES = 0.0004  # of addresses, each with 30 to 100 people


def _zipf(names, flatness):
    weights = list(accumulate(1 / (rank + flatness) for rank in range(len(names))))
    return lambda rng: rng.choices(names, cum_weights=weights)[0]


# The commonest family name is then near 2 in 100, and the first ten make up 13 in 100.
_family = _zipf(FAMILY, 8)
_GIVEN = {generation: _zipf(names, 20) for generation, names in GIVEN.items()}


def residents(count, seed):
    """Household by household. Namesakes arise by chance, as they do in a town."""
    return islice(_town(random.Random(seed), count // PEOPLE_PER_DISTRICT + 3), count)


def _town(rng, district_count):
    districts = [rng.choice(FAMILY)[0] + rng.choice("町町台浜") for _ in range(district_count)]
    while True:
        lot = f"{rng.randint(1, 5)}丁目{rng.randint(1, 30)}番{rng.randint(1, 20)}号"
        address = CITY + rng.choice(districts) + lot
        landline = f"0768-{rng.randint(20, 99)}-{rng.randrange(10_000):04}"
        if rng.random() < CARE_HOMES:
            for _ in range(rng.randint(30, 100)):
                yield from _household(rng, 1, rng.randint(75, 100), address, landline)
        else:
            size = rng.choice(HOUSEHOLD_SIZES)
            age = rng.randint(20, 95) if size < 3 else rng.randint(28, 70)
            yield from _household(rng, size, age, address, landline)


def _household(rng, size, age, address, landline):
    household = f"{rng.getrandbits(128):032x}"
    family = _family(rng)
    sexes = rng.sample(("female", "male"), 2)
    taken = set()
    birth = None
    for position in range(size):
        if position < 2:
            sex, birth = sexes[position], _birth(rng, age + position * rng.randint(-4, 4))
        else:
            sex = rng.choice(sexes)
            if position == 2 or rng.random() >= TWINS:
                birth = _birth(rng, max(0, age - rng.randint(22, 38)))
        draw = _GIVEN[sex, 1990 if birth.year >= 1990 else 1960 if birth.year >= 1960 else 0]
        given = next(name for name in (draw(rng) for _ in count()) if taken.isdisjoint(name))
        taken.update(given)
        own = _family(rng) if position and rng.random() < 0.04 else family
        yield Details(
            name=f"{own[0]} {given[0]}",
            kana=f"{own[1]} {given[1]}",
            birth=birth.isoformat(),
            sex=sex,
            address=address,
            phone=_mobile(rng) if 15 < YEAR - birth.year < 75 and rng.random() < 0.4 else landline,
            household=household,
        )


def _birth(rng, age):
    return date.fromordinal(date(YEAR - age - 1, 1, 1).toordinal() + rng.randrange(365))


def _mobile(rng):
    return f"0{rng.choice('789')}0-{rng.randrange(10_000):04}-{rng.randrange(10_000):04}"


# Written apart from kit.roll.folding, which is meant to miss some: the second line holds
# look-alikes and wrong conversions, which are other characters and not variants.
_RESPELLINGS = """
    高髙 崎﨑嵜 辺邊邉 斎齋斉齊 沢澤 浜濱濵 島嶋嶌 広廣 国國 桜櫻 吉𠮷 徳德 恵惠 栄榮 真眞 竜龍 滝瀧
    柳栁 富冨 峰峯 館舘 淵渕 実實 蔵藏 寿壽 塚\ufa10 神\ufa19 福\ufa1b 隆\uf9dc 桑桒 凛凜 岡崗 和咊
    郎朗 己巳 太大 荻萩 坂阪 川河 裕祐 藤籐 本元 介助 紀記 幸辛 菜莱 阿安 二次 雄男 井居
"""
_OTHER_KANJI = {group[0]: group[1:] for group in _RESPELLINGS.split()}
_KANA = "アイウエオカキクケコサシスセソタチツテトナニノハヒフホマミムモヤユヨラリルロワン"
_LOT = re.compile("([0-9]+)丁目([0-9]+)番([0-9]+)号")
_DETAILS = ("kana", "birth", "sex", "address", "phone")


def rewritten(person, rng):
    """The same person, taken down again at another desk, and so in another household."""
    name, kana = person.name, person.kana
    if rng.random() < 0.6:
        name = "".join(
            rng.choice(_OTHER_KANJI.get(c, c)) if rng.random() < 0.7 else c for c in name
        )
    if rng.random() < 0.02:  # a maiden name
        family = _family(rng)
        name, kana = f"{family[0]} {name.split()[1]}", f"{family[1]} {kana.split()[1]}"
    if rng.random() < 0.1:
        kana = _mistyped(kana, _KANA, rng)
    script = rng.random()
    if script < 0.15:
        name, kana = rng.choice((str, jaconv.kata2hira, jaconv.z2h))(kana), None
    elif script < 0.25:
        name, kana = _romaji(kana, rng), None
    space = rng.choice((" ", "\u3000", ""))
    again = Details(
        name=name if name.isascii() else name.replace(" ", space),
        kana=kana and kana.replace(" ", space and " "),
        birth=_wrong_day(person.birth, rng) if rng.random() < 0.06 else person.birth,
        sex=rng.choice(("female", "male")) if rng.random() < 0.02 else person.sex,
        address=_readdressed(person.address, rng),
        phone=_redialled(person.phone, rng),
        household=f"{rng.getrandbits(128):032x}" if rng.random() < 0.5 else None,
    )
    return hurried(again, rng)


def hurried(person, rng):
    """As much as a desk had time for: a tenth have a name alone, and a tenth add only its kana."""
    haste = rng.random()
    if haste < 0.2:
        return Details(name=person.name, kana=person.kana if haste < 0.1 else None)
    return replace(person, **{field: None for field in _DETAILS if rng.random() < 0.15})


def roll(count, seed, twice=0.1):
    """`count` records, of which the share `twice` repeat someone, and who each ID really is."""
    rng = random.Random(f"roll {seed}")
    people = list(residents(count - int(count * twice), seed))
    entries = [(who, hurried(person, rng)) for who, person in enumerate(people)]
    for who in rng.choices(range(len(people)), k=count - len(people)):
        entries.append((who, rewritten(people[who], rng)))
    records = [record(f"{rng.getrandbits(128):032x}", details) for _, details in entries]
    return records, {each.id: who for each, (who, _) in zip(records, entries, strict=True)}


def record(person_id, details):
    return Record(id=person_id, **{field: said for field, said in asdict(details).items() if said})


def _mistyped(text, alphabet, rng):
    at = rng.choice([i for i, c in enumerate(text) if c != " "])
    before, here, after = text[:at], text[at], text[at + 1 :]
    slips = (rng.choice(alphabet) + after, after, here * 2 + after, after[:1] + here + after[1:])
    return before + rng.choice(slips)


def _romaji(kana, rng):
    words = jaconv.kana2alphabet(jaconv.kata2hira(kana)).split()
    if rng.random() < 0.7:  # as in a passport
        words = [re.sub("n(?=[bmp])", "m", re.sub("o[ou]", "o", word)) for word in words]
        words = [word.replace("uu", "u") for word in words]
    if rng.random() < 0.5:
        words.reverse()
    return rng.choice((str.title, str.upper, str.lower))(" ".join(words))


def _wrong_digit(text, rng):
    at = rng.choice([i for i, c in enumerate(text) if c.isdigit()])
    return text[:at] + rng.choice("0123456789".replace(text[at], "")) + text[at + 1 :]


def _wrong_day(birth, rng):
    while True:
        try:
            wrong = date.fromisoformat(_wrong_digit(birth, rng))
        except ValueError:
            continue
        if 1900 < wrong.year < YEAR:
            return wrong.isoformat()


def _readdressed(address, rng):
    if rng.random() < 0.04:  # where they are staying, or used to live
        return f"{CITY}{rng.choice(FAMILY)[0]}町{rng.randint(1, 999)}"
    if rng.random() < 0.06:
        address = _wrong_digit(address, rng)
    if rng.random() < 0.6:
        address = _LOT.sub(r"\1-\2-\3", address)
    address = address.replace(CITY, rng.choice((CITY, CITY[3:], "")))
    return jaconv.h2z(address, digit=True, ascii=True) if rng.random() < 0.2 else address


def _redialled(phone, rng):
    if rng.random() < 0.15:
        return _mobile(rng)
    if rng.random() < 0.06:
        phone = _wrong_digit(phone, rng)
    return phone.replace("-", rng.choice(("-", "", " ")))
