"""Forms for comparing. What was typed is stored, and these are only ever compared."""

import re
import unicodedata
from functools import lru_cache

# Each group is one character in a name. The first stands for the rest.
_VARIANTS = """
    高髙 崎﨑嵜碕 辺邊邉 斉斎齊齋 沢澤 浜濱濵 島嶋嶌嶹 広廣 国國圀 桜櫻 吉𠮷 徳德 恵惠 栄榮 真眞
    竜龍 滝瀧 瀬瀨 柳栁 桑桒 富冨 峰峯 館舘 淵渕渊 薮藪籔 関關 黒黑 亀龜 寿壽 万萬 実實 礼禮 会會
    与與 豊豐 学學 円圓 塩鹽 条條 槙槇 桧檜 曽曾 増增 蔵藏 穂穗 稲稻 児兒 来來 団團 伝傳 岳嶽 巌巖
    弥彌 将將 浅淺 渋澁澀 静靜 頼賴 顕顯 鉄鐵銕 鴎鷗 船舩 杉杦 松枩 土圡𡈽 野埜 橋槗𣘺
    柿柹 凛凜 遥遙 尭堯 晋晉 亜亞 悪惡 為爲 衛衞 応應 横橫 温溫 楽樂 寛寬 勲勳 薫薰 経經 継繼 芸藝
    権權 厳嚴 恒恆 黄黃 県縣 歳歲 参參 糸絲 従從 縦縱 粛肅 奨奬 乗乘 譲讓 慎愼 尽盡 数數
    清淸 青靑 専專 戦戰 禅禪 双雙 壮壯 荘莊 総總 聡聰 続續 対對 台臺 択擇 昼晝 鋳鑄 鎮鎭 当當 徴徵
    読讀 内內 弐貳 拝拜 売賣 発發 仏佛 満滿 薬藥 予豫 余餘 誉譽 揺搖 謡謠 覧覽 両兩 緑綠 塁壘
    霊靈 暦曆 歴歷 恋戀 炉爐 労勞 郎郞 禄祿 録錄 湾灣 芦蘆 籠篭 鯵鰺 蛍螢 瑶瑤 祢禰 穣穰 彦彥 歩步
    渉涉 毎每 晩晚 巣巢 戸戶 呉吳 教敎 鴬鶯 諌諫 舗舖 脇𦚰 宝寶寳 剣劍劔劒剱釼 岡崗堽 場塲 達逹
    帯帶 鶴靏 絵繪 間閒 浄淨 郷鄕 暁曉 緒緖 壱壹 園薗 奥奧 柏栢 沖冲 皐皋 函凾 京亰 涼凉 萌萠 梅楳
    秋穐龝 悦悅 晃晄 哲喆 村邨 本夲 多夛 桝枡 昂昻 猪豬 渓溪 銭錢 焼燒 縄繩 昇曻 済濟 蓑簑 灯燈 岩嵒
    翠翆 喜憙 世丗 兎兔 刈苅 虎乕 栃杤 欅﨔 丈𠀋 姫姬 尚尙 亘亙 莱萊 蒋蔣 蝉蟬 麹麴 雑雜 隠隱 穏穩
    観觀 覚覺 勧勸 釈釋 収收 舎舍 巻卷 麦麥 摂攝
"""
_KANJI = {ord(other): group[0] for group in _VARIANTS.split() for other in group[1:]}
_HIRAGANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
# Spaces, dots between names, variation selectors, and the accents and voicing that NFKD parts off.
_SILENT = dict.fromkeys(
    (
        *map(ord, " \t\r\n・.,'’-‐‑–—―−ー=、\u3099\u309a\u200b\ufeff"),
        *range(0x300, 0x370),
        *range(0xFE00, 0xFE10),
        *range(0xE0100, 0xE01F0),
    )
)
_SOUNDS = str.maketrans("ァィゥェォャュョッヮヲヰヱヵヶđ", "アイウエオヤユヨツワオイエカケd")
_SMALL_HIRAGANA = {code: _SOUNDS[kata] for code, kata in _HIRAGANA.items() if kata in _SOUNDS}
_REPEAT_MARKS = str.maketrans("ゝヽ", "々々")  # みすゞ
_FORM = _KANJI | _HIRAGANA | _SOUNDS | _SMALL_HIRAGANA | _REPEAT_MARKS | _SILENT
# Romaji seldom marks a long vowel: Sato, Ono, Yuko.
_LONG_VOWEL = re.compile("(?<=[オコソトノホモヨロ])[ウオ]+|(?<=[ウクスツヌフムユル])ウ+")
_REPEAT = re.compile("(.)々")
_JOINED_N = {"ア": "ナ", "イ": "ニ", "ウ": "ヌ", "エ": "ネ", "オ": "ノ"} | {
    kana: f"ニ{kana}" for kana in "ヤユヨ"
}
_N_BEFORE_VOWEL = re.compile(f"ン([{''.join(_JOINED_N)}])")
# A town has far fewer family and given names than people.
_REMEMBERED_WORDS = 2**15
_NOT_DIGIT = re.compile("[^0-9]")


def name(text: str) -> str:
    """Blind to width, case, spaces, accents, voicing, variant kanji, and which kana was used."""
    return "".join(map(_word, text.split(" ")))


@lru_cache(_REMEMBERED_WORDS)
def _word(text: str) -> str:
    # NFKD puts a space before a voicing mark that was typed on its own.
    form = unicodedata.normalize("NFKD", text).casefold().replace(" \u3099", "\u3099")
    if "\u3099" in form:
        # ヅ and ヂ sound as ズ and ジ do, which their unvoiced forms would hide.
        form = form.replace("ツ\u3099", "ス").replace("チ\u3099", "シ")
        form = form.replace("つ\u3099", "ス").replace("ち\u3099", "シ")
    form = form.translate(_FORM)
    return _REPEAT.sub(r"\1\1", form) if "々" in form else form


def sound(text: str) -> str:
    """As `name`, and blind to long vowels too.

    Spaces go first, so サトウ オサム loses its オ. To find a given name alone, fold it apart.
    """
    return _LONG_VOWEL.sub("", name(text))


def run_together(folded: str) -> str:
    """As it comes back from romaji, which seldom marks where ン ends: Kenichi, Shinya."""
    return _N_BEFORE_VOWEL.sub(lambda found: _JOINED_N[found[1]], folded)


def digits(text: str) -> str:
    """Of a phone number, as it is dialled within Japan."""
    if (plain := text.replace("-", "")).isascii() and plain.isdigit():
        return plain
    written = unicodedata.normalize("NFKC", text).strip()
    number = _NOT_DIGIT.sub("", written)
    return "0" + number[2:].removeprefix("0") if written.startswith("+81") else number
