import re
from collections import Counter

from tests.residents import residents, roll


def test_a_seed_always_gives_the_same_town():
    assert roll(200, seed=1) == roll(200, seed=1) != roll(200, seed=2)


def test_a_town_has_households_twins_namesakes_and_common_names():
    people = list(residents(5000, seed=1))
    assert len(people) == 5000
    assert all(re.fullmatch("[0-9a-f]{32}", person.household) for person in people)
    assert 2 < len(people) / len({person.household for person in people}) < 3
    assert len({(person.household, person.birth) for person in people}) < len(people)
    assert len({person.name for person in people}) < len(people)
    [(_, commonest)] = Counter(person.name.split()[0] for person in people).most_common(1)
    assert 0.01 < commonest / len(people) < 0.03
