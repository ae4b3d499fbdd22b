"""The words of an evacuation order: today's, and those that older senders still use."""

import re

import msgspec

from kit.alerts import grades
from kit.alerts.grades import GRADES, Grade
from kit.alerts.message import Region

WHOLE_AREA = "全域"
EVERYWHERE = ("all", WHOLE_AREA)  # as staff may type it
# For these hazards an order has no alert level.
UNLEVELLED_HAZARDS = ("tsunami", "earthquake")

_SORTS = {
    "高齢者等避難": "elderly",
    "避難指示": "evacuate",
    "緊急安全確保": "emergency",
    "警戒区域": "restricted",
}
_OLD_SORTS = {
    "避難準備・高齢者等避難開始": "高齢者等避難",
    "避難準備情報": "高齢者等避難",
    "避難準備": "高齢者等避難",
    "避難勧告": "避難指示",
    "避難指示（緊急）": "避難指示",
    "避難指示(緊急)": "避難指示",
    "災害発生情報": "緊急安全確保",
}


def region(name: str, grade: Grade, *, lifted: bool, levelled: bool) -> Region:
    grade = grade if levelled else msgspec.structs.replace(grade, level=None)
    return Region("local", "", name, grades.lift(grade) if lifted else grade, topics=(name,))


def grade_of_sort(sort: str) -> Grade:
    return GRADES[_SORTS.get(todays_sort(sort), "order_unspecified")]


def sort_of(grade: Grade) -> str:
    return next((sort for sort, name in _SORTS.items() if name == grade.name), "")


def todays_sort(sort: str) -> str:
    return _OLD_SORTS.get(sort, sort)


def in_todays_words(text: str) -> str:
    # Alone, 避難準備 is also the plain word for getting ready.
    old = "|".join(re.escape(word) for word in _OLD_SORTS if word != "避難準備")
    return re.sub(old, lambda found: _OLD_SORTS[found[0]], text)
