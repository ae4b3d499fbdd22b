"""What people write in a roll's cells, where the card offers choices."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import jaconv

from kit.roll.events import NEEDS, SEXES, STAYS
from kit.words import LANGUAGES, phrase, typed

T = TypeVar("T")

_ENDINGS = ".。\ufe0e\ufe0f"


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    return jaconv.hira2kata(typed.fold(text)).rstrip(_ENDINGS)


def _meanings(usual: Mapping[T, str]) -> dict[str, T]:
    return {fold(word): meaning for meaning, words in usual.items() for word in words.split()}


def _labels(kind: str, choices: tuple[str, ...]) -> dict[str, str]:
    said = {
        fold(phrase(f"card.{kind}_{it}").say(language)): it
        for it in choices
        for language in LANGUAGES
    }
    return said | {it: it for it in choices}


# A dash, or a form's printed choices with none ringed.
_BLANK = re.compile(
    r"[-ー−‐–—―/_□☐]*|男[・/]?女|[有可][・/](?:無|否|不可)|m/f"
    r"|(?:[明大昭平令mtshr]・?)*年月日|n/?a|null|nan"
    # How Excel and towns' systems show a date that is not there.
    r"|1900\D0?1\D0?0日?|(?:明治|m)33\D0?1\D0?0日?|0000\D?00\D?00|9999\D?(?:12\D?31|99\D?99)"
)
_UNKNOWN = _meanings(
    {True: "不明 不詳 未確認 未回答 無回答 未記入 未定 確認中 回答しない ? unknown unk"}
)

# 1 and 2 are ISO 5218's. A Latin x is left out of YES_OR_NO: it ticks in English, and denies here.
SEX = _labels("sex", SEXES) | _meanings(
    {"female": "女 女子 おんな f w woman girl ♀ 2", "male": "男 男子 おとこ m man boy ♂ 1",
     "other": "他 x nonbinary non-binary"}
)  # fmt: skip
STAY = _labels("stay", STAYS) | _meanings(
    {
        "hall": "避難所 避難所内 体育館 教室 館内 室内 施設内 建物内 ホール indoor inside shelter"
        " gym",
        "car": "車 車中泊 車内 車中避難 自家用車 自動車 車両 vehicle",
        "tent": "テント泊 屋外テント",
        "home": "自宅 在宅避難 自宅避難 athome",
    }
)
YES_OR_NO = _meanings(
    {
        True: "はい 有 有り あり 要 該当 該当する 対象 する 希望 希望する 済 済み ○ 〇 ◯ ● ◎ ✓ ✔ ☑"
        " ✅ ■ レ 1 1.0 yes y true",
        False: "いいえ 無 無し なし 特になし 不要 非該当 該当なし 該当しない 対象外 しない"
        " 希望しない 否 × ✕ ✖ ✗ ❌ 0 0.0 no n false none",
    }
)
CONSENT = YES_OR_NO | _meanings(
    {
        True: "可 可能 同意 同意する 同意します 同意あり 同意済 同意済み 承諾 了承 許可 公開 公開可"
        " 公開する 公表 公表可 公表する 回答可 よい 良い ok agree agreed consent public",
        False: "不可 不同意 同意しない 同意しません 同意なし 拒否 非公開 非公表 非開示 公開不可"
        " 公表不可 公開しない 公表しない 回答不可 非公開希望 ng disagree refused declined private",
    }
)
PROTECTED = YES_OR_NO | _meanings({True: "dv 保護 要保護 保護対象 秘匿 支援措置 protected"})
PRESENCE = YES_OR_NO | _meanings(
    {
        True: "入所 入所中 入所済 入所済み 在所 在所中 滞在 滞在中 避難中 避難済 避難済み 外出"
        " 外出中 受付済 present here in checkedin arrived",
        False: "退所 退所済 退所済み 退去 退出 転出 移動 帰宅 入院 不在 未着 未到着 未入所 未避難"
        " 登録 登録のみ"
        " 事前登録 行方不明 安否不明 不明 未確認 死亡 left out checkedout departed moved absent"
        " registered registeredonly missing unknown deceased dead",
    }
)

_NEED_LABELS = _labels("need", NEEDS)
_NEED_WORDS = {
    "nursing": "介護|介助|要支援|認知症|寝タキリ|nursing|dementia",
    "disability": "障害|障ガイ|障碍|車イス|車椅子|視覚|聴覚|disab|wheelchair|blind|deaf",
    "pregnancy": "妊|産婦|pregnan",
    "infant": "乳児|幼児|赤チャン|授乳|infant|baby",
    "allergy": "アレルギ|allerg",
    "medical": "医療|薬|透析|酸素|呼吸器|インスリン|持病|糖尿|medic|dialysis|oxygen|insulin",
    "language": "言語|通訳|日本語|外国語|language|interpret",
}
_DENIAL = re.compile("(?:ナシ|無シ?|不要|none)\\)?$|^no(?!n)")
_ABUSE = re.compile(
    r"(?<![a-z0-9])dv(?![a-z0-9])|虐待|ストーカー|支援措置|秘匿|domestic violence|\babuse",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(typed.fold(text).rstrip(_ENDINGS)))


def is_unknown(text: str) -> bool:
    return fold(text) in _UNKNOWN


def choice(text: str, meanings: Mapping[str, T]) -> T | None:
    """Also as a list box gives it: `1:男`, `退所(1/5)`."""
    folded = fold(text)
    return meanings.get(folded, meanings.get(re.sub(r"^\d[.:)]|\([\d/.月日-]+\)$", "", folded)))


def needs(text: str) -> tuple[set[str], bool]:
    """The needs that it names, and whether it says more than those."""
    found, says_more = set(), False
    for part in filter(None, re.split("[,、;/|。]", fold(text.replace("\n", ",")))):
        if part in _NEED_LABELS:
            found.add(_NEED_LABELS[part])
        elif YES_OR_NO.get(part) is not False:
            says_more = True
            for it in part.split("・"):
                if not _DENIAL.search(it):
                    found |= {need for need, words in _NEED_WORDS.items() if re.search(words, it)}
    return found, says_more


def mentions_abuse(text: str) -> bool:
    return bool(_ABUSE.search(typed.half_width(text)))
