"""What the columns of a roll are called."""

from itertools import product

from kit.roll.events import NEEDS
from kit.words import LANGUAGES, headers, phrase

EXPORTED = (
    "name", "kana", "birth", "sex", "address", "phone", "shelter", "status", "destination", "stay",
    "needs", "pets", "note", "consent", "protected", "tag", "household", "id",
)  # fmt: skip


def _each(*parts: str) -> str:
    """Every heading made of one word from each part. A lone _ is no word."""
    return " ".join(map("".join, product(*map(str.split, parts))))


def _read_as(words: str) -> str:
    reading = (
        "カナ フリガナ ヨミ ヨミガナ 読み 読み仮名 仮名 振り仮名 ひらがな カタカナ kana furigana"
    )
    return f"{_each(words, reading)} {_each(reading, words)}"


def _in_kanji(words: str) -> str:
    return f"{_each(words, '_ 漢字 kanji')} {_each('漢字', words)}"


_NAME = "氏名 名前 お名前 姓名 ご氏名 name fullname " + _each(
    "避難者 本人 住民 対象者 利用者 入所者 家族 世帯員 要支援者 要配慮者 児童 生徒",
    "名 氏名 の氏名",
)
_FAMILY = "姓 氏 名字 苗字 氏名姓 名前姓 お名前姓 familyname lastname surname"
_GIVEN = "名 下の名前 氏名名 名前名 お名前名 givenname givennames firstname forename"
_BIRTH = "生年月日 誕生日 birth birthdate dateofbirth dob"

# Headings are compared without spaces, case, width or punctuation, and with either kana.
_USUAL = {
    "name": f"{_in_kanji(_NAME)} evacueename residentname personname",
    "person": "避難者 対象者 住民 evacuee resident person",
    "kana": f"{_read_as(f'_ {_NAME}')} 読み方 よみかな reading namereading yomi phonetic",
    "family": f"{_in_kanji(_FAMILY)} last nameLast",
    "given": f"{_in_kanji(_GIVEN)} first nameFirst",
    "middle": "ミドルネーム middlename middle",
    "family_kana": f"{_read_as(_FAMILY)} セイ 氏名セイ フリガナセイ",
    "given_kana": f"{_read_as(_GIVEN)} メイ 氏名メイ フリガナメイ",
    "latin": _each("_ 氏名 名前", "ローマ字 英字 アルファベット") + " ローマ字氏名 英字氏名 romaji",
    "head": _each("世帯主 代表者 世帯代表者", "_ 名 氏名") + " headofhousehold householdhead",
    "head_kana": _read_as(_each("世帯主 代表者", "_ 名 氏名")),
    "head_birth": _each("世帯主 代表者", "_ の", "生年月日"),
    "relation": _each("_ 世帯主との 代表者との", "続柄 続き柄")
    + " 世帯主との関係 relation relationship",
    "birth": f"{_each(_BIRTH, '_ 西暦 和暦')} 出生日 出生年月日 せいねんがっぴ birthday born",
    "era": f"{_each(_BIRTH, '元号 年号')} 元号 年号 era",
    "year": f"{_each(_BIRTH, '年 year')} 生年 誕生年 yearofbirth",
    "month": f"{_each(_BIRTH, '月 month')} 生月 誕生月",
    "day": f"{_each('生年月日 誕生日', '日')} {_each('birthdate dateofbirth dob', 'day')} 生日",
    "age": "年齢 年令 満年齢 ねんれい 歳 age",
    "sex": "性別 性 男女 男女別 sex gender",
    "address": _each("住所 現住所 ご住所 自宅住所 address homeaddress addressline", "_ 1 2 3")
    + " 都道府県 市区町村 市町村 町名 町字 番地 方書 建物名 street streetaddress city prefecture",
    "phone": _each(
        "電話 お電話 携帯 携帯電話 自宅電話 固定電話 連絡先 連絡先電話 tel phone telephone mobile"
        " mobilephone cell cellphone homephone contact",
        "_ 番号 number no 1 2",
    ),
    "household": _each("世帯 家族 household family", "番号 no id コード number")
    + " 世帯 世帯名 household",
    "shelter": "避難所 避難所名 避難先 shelter sheltername",
    "status": "状態 状況 入退所 入退所状況 在所 在所状況 在所中 入所中 入所状況 避難状況 安否"
    " 安否状況 status present checkedin",
    "left": _each("退所 退去 退出 転出", "_ 日 日時 年月日 済 済み 時刻")
    + " left departed departure departuredate dateleft leftat checkout checkedout checkoutdate",
    "destination": "行き先 行先 退所先 転出先 移動先 退所後の行き先 退所後住所 destination",
    "stay": "滞在場所 滞在先 避難場所 避難形態 避難区分 居場所 生活場所 stay placeofstay staying",
    "needs": "要配慮 要配慮事項 要配慮区分 要配慮者 配慮 配慮事項 必要な配慮 配慮が必要なこと"
    " 要支援 必要な支援 支援内容 needs careneeds specialneeds",
    "nursing": "介護 要介護 要介護度 介護度 nursing nursingcare",
    "disability": "障害 障がい 障碍 障害者 障害者手帳 車いす 車椅子 disability disabled wheelchair",
    "pregnancy": "妊娠 妊娠中 妊婦 妊産婦 pregnancy pregnant",
    "infant": "乳児 乳幼児 infant baby",
    "allergy": "アレルギー 食物アレルギー allergy allergies",
    "medical": "医療 医療機器 医療的ケア 服薬 薬 常用薬 持病 病気 けが medical medicine medication",
    "language": "通訳 要通訳 言語 使用言語 language interpreter",
    "pets": "ペット ペット同伴 ペット同行 ペットの種類 pet pets",
    "note": "備考 備考欄 メモ 特記事項 摘要 その他 note notes remarks comment comments memo",
    "consent": "同意 同意欄 承諾 consent consented",
    "protected": "保護 要保護 保護対象 保護対象者 保護フラグ protected protection",
    "tag": "タグ ビーコン tag beacon",
    "id": "tasukiid",
    headers.IGNORED: "no 番号 通番 連番 項番 整理番号 受付番号 通し番号 number row index",
}  # fmt: skip
# On their own, 年, 月 and 日 may be the day of arrival.
_SEQUELS = {
    ("era", "年"): "year",
    ("birth", "年"): "year",
    ("year", "月"): "month",
    ("month", "日"): "day",
}
_FAMILY_MEMBER = "(?:(?:ご|同居)?家族|世帯員|構成員|同居[者人]|(?:family|household)?member)"
_PERSONAL = "(?:氏名|お?名前|フリガナ|カナ|生年月日|年齢|性別|続柄|name|kana|dob|age|sex)"
_MEMBERS = (
    rf"{_FAMILY_MEMBER} (?P<who>\d\d?) (?:人目)? の? (?P<what>\D.*)?",
    r"(?P<who>(?:同[伴行]者|子供?|子ども|child)\d\d?) の? (?P<what>\D.*)?",
    r"(?P<who>\d\d?) 人目 の? (?P<what>\D.*)?",
    rf"{_FAMILY_MEMBER}? の? (?P<what>{_PERSONAL}{{1,2}}) (?P<who>\d\d?) (?:人目)?",
)
_ASKED_WHETHER = (*NEEDS, "needs", "pets", "consent", "protected")

_ABUSE = "(?<![a-z])dv(?!d)|虐待|ストーカー|支援措置|秘匿|abuse|violence|protected|confidential"
_TELLING = (
    "(?:公開|公表|開示|照会|問い?合わ?せ"
    "|安否.*(?:回答|対応|提供|確認へ|同意|可)|情報提供|掲示|掲載|同意"
    "|consent|disclos|enquir|inquir|publish|share)"
)
_NOT = (
    "(?:不|非|(?<!安)否|禁止|拒|断|停止|制限|除外|撤回|控え|伏せ|だめ|ない|ません|なし|無|ng$|ず"
    "|no|never|refus|withh|optout|den[yi]|declin|object|restrict)"
)
_EITHER = (
    "(?:可否|有無|是非|諾否|可不可|可or不可|公開非公開|公表非公表|はいいいえ|ありなし|同意不同意"
    "|する(?:同意|公開|公表|希望)?しない|yesno)"
)
_DENIED = "(?:(?<!あり)なし|(?<!有)無|しない|対象外|非該当)"
_PATTERNS = (
    # A mark under "not DV" cannot be told from its opposite.
    ("maybe_protected", f"(?:{_ABUSE}).{{0,3}}{_DENIED}$ | (?:not|un)protected | ^non?dv"),
    ("protected", _ABUSE),
    (headers.OTHER, "緊急|保護者|支援者|担当|記入者|作成者|受付者|勤務先|親族の?[氏名連電住]|写真"
        "|emergency|guardian|nextofkin|photo"),
    # A legend may give 1 either meaning.
    ("coded_consent", rf"^(?=.*{_TELLING}).*\d.*\d"),
    ("consent", f"^(?=.*{_TELLING})(?=.*{_EITHER})(?>{_EITHER}|(?!{_NOT}).)*$"),
    ("withheld", f"^(?=.*{_TELLING}).*{_NOT} | ^(?:private|optout|withheld|anonymous|匿名.*)$"),
    (headers.OTHER, f"{_TELLING}.*(?:日|日時|date|者|先|番号)$"),
    ("consent", _TELLING),
)  # fmt: skip


def _headings(column: str) -> list[str]:
    usual = _USUAL[column]
    if column in _ASKED_WHETHER:
        usual = _each(usual, "_ 有無 の有無")
    ours = [phrase(f"sheet.{column}").say(it) for it in LANGUAGES] if column in EXPORTED else []
    return [*ours, *usual.split()]


VOCABULARY = headers.Vocabulary(
    {column: _headings(column) for column in _USUAL},
    keys=("name", "family", "given", "kana", "family_kana", "given_kana", "head_kana", "latin"),
    weak_keys=("person", "head", f"name{headers.OF}1"),
    patterns=_PATTERNS,
    sequels=_SEQUELS,
    afterthoughts=("age", "relation"),
    members=_MEMBERS,
    each_member=f"{_FAMILY_MEMBER} (?:の?(?:氏名|名前|名)|name)?",
    advice="氏名, 名前, 姓, 名, Name, Family name, Given name",
)
