"""JMA's tsunami and earthquake regions, and its names for places, by prefecture."""

from collections.abc import Iterable

from kit.alerts import areas
from kit.words import Refusal, typed

# Each prefecture's code, the names that begin JMA's titles, its tsunami regions, and the first and
# last of its earthquake regions.
_TABLE = """
01 北海道,宗谷,上川,留萌,網走,釧路,根室,十勝,胆振,日高,石狩,渡島 100,101,102,110,111,120 100-167
02 青森県 200,201,202 200-203
03 岩手県 210 210-213
04 宮城県 220 220-222
05 秋田県 230 230-233
06 山形県 240 240-243
07 福島県 250 250-252
08 茨城県 300 300-301
09 栃木県 - 310-311
10 群馬県 - 320-321
11 埼玉県 - 330-332
12 千葉県 310,311,312 340-342
13 東京都 312,320,321 350-359
14 神奈川県 312,330 360-361
15 新潟県 340,341 370-375
16 富山県 350 380-381
17 石川県 360,361 390-391
18 福井県 370 400-401
19 山梨県 - 411-412
20 長野県 - 420-422
21 岐阜県 - 430-432
22 静岡県 380 440-443
23 愛知県 390,391 450-451
24 三重県 391,400 460-462
25 滋賀県 - 500-501
26 京都府 500 510-511
27 大阪府 510 520-521
28 兵庫県 520,521,522 530-535
29 奈良県 - 540-540
30 和歌山県 530 550-551
31 鳥取県 540 560-563
32 島根県 550,551 570-575
33 岡山県 560 580-581
34 広島県 570 590-592
35 山口県 700,701 700-704
36 徳島県 580 600-601
37 香川県 590 610-611
38 愛媛県 600,601 620-622
39 高知県 610 630-632
40 福岡県 710,711,712 710-713
41 佐賀県 712,720 720-721
42 長崎県 712,730,731 730-737
43 熊本県 712,740 740-743
44 大分県 750,751 750-753
45 宮崎県 760 760-763
46 鹿児島県,奄美 770,771,772,773 770-779
47 沖縄,大東島,宮古島,八重山 800,801,802 800-807
"""
_COAST_NAMES = """
100 北海道太平洋沿岸東部 101 北海道太平洋沿岸中部 102 北海道太平洋沿岸西部
110 北海道日本海沿岸北部 111 北海道日本海沿岸南部 120 オホーツク海沿岸 200 青森県日本海沿岸
201 青森県太平洋沿岸 202 陸奥湾 210 岩手県 220 宮城県 230 秋田県 240 山形県 250 福島県 300 茨城県
310 千葉県九十九里・外房 311 千葉県内房 312 東京湾内湾 320 伊豆諸島 321 小笠原諸島
330 相模湾・三浦半島 340 新潟県上中下越 341 佐渡 350 富山県 360 石川県能登 361 石川県加賀
370 福井県 380 静岡県 390 愛知県外海 391 伊勢・三河湾 400 三重県南部 500 京都府 510 大阪府
520 兵庫県北部 521 兵庫県瀬戸内海沿岸 522 淡路島南部 530 和歌山県 540 鳥取県 550 島根県出雲・石見
551 隠岐 560 岡山県 570 広島県 580 徳島県 590 香川県 600 愛媛県宇和海沿岸 601 愛媛県瀬戸内海沿岸
610 高知県 700 山口県日本海沿岸 701 山口県瀬戸内海沿岸 710 福岡県瀬戸内海沿岸
711 福岡県日本海沿岸 712 有明・八代海 720 佐賀県北部 730 長崎県西方 731 壱岐・対馬
740 熊本県天草灘沿岸 750 大分県瀬戸内海沿岸 751 大分県豊後水道沿岸 760 宮崎県 770 鹿児島県東部
771 種子島・屋久島地方 772 奄美群島・トカラ列島 773 鹿児島県西部 800 沖縄本島地方 801 大東島地方
802 宮古島・八重山地方
"""
_ROWS = [line.split() for line in _TABLE.strip().splitlines()]
_NAMES = {row[0]: tuple(row[1].split(",")) for row in _ROWS}
_TSUNAMI = {row[0]: row[2].split(",") for row in _ROWS if row[2] != "-"}
_QUAKE = {row[0]: list(map(str, range(int(row[3][:3]), int(row[3][4:]) + 1))) for row in _ROWS}


def coasts_near(area: str) -> list[str]:
    """Every tsunami region that touches this area's prefecture."""
    return _TSUNAMI.get(area[:2], [])


def name_coasts(codes: Iterable[str]) -> str:
    """With their names, so that a slip in a code can be seen."""
    words = _COAST_NAMES.split()
    return ", ".join(f"{code} {words[words.index(code) + 1]}" for code in codes)


def name_prefecture(area: str) -> str:
    return _NAMES[area[:2]][0]


def quake_regions_near(area: str) -> list[str]:
    return _QUAKE.get(area[:2], [])


def prefecture_of_coast(region: str) -> str | None:
    """The area code of a prefecture that the region touches."""
    return _prefecture(_TSUNAMI, region)


def prefecture_of_quake_region(region: str) -> str | None:
    return _prefecture(_QUAKE, region)


def prefecture_in_title(title: str) -> str | None:
    named = (code for code, names in _NAMES.items() if title.startswith(names))
    return next((areas.with_check_digit(f"{code}000") for code in named), None)


def parse_coast(text: str) -> str:
    if prefecture_of_coast(code := typed.half_width(text)) is None:
        raise Refusal("area.no_tsunami_region", code=text)
    return code


def parse_quake_region(text: str) -> str:
    if prefecture_of_quake_region(code := typed.half_width(text)) is None:
        raise Refusal("area.no_quake_region", code=text)
    return code


def _prefecture(table: dict[str, list[str]], region: str) -> str | None:
    touched = (code for code, regions in table.items() if region in regions)
    return next((areas.with_check_digit(f"{code}000") for code in touched), None)
