import pytest

from kit.roll.origins import Gazetteer, Town

TOWNS = Gazetteer(
    [
        Town("own", "大島町", "東京都"),
        Town("aogashima", "青ヶ島村", "東京都"),
        Town("fuchu", "府中市", "東京都"),
        Town("noto", "能登町", "石川県"),
        Town("kadena", "嘉手納町", "沖縄"),
        Town("tsuno", "都農町", "宮崎県"),
        Town("doshi", "道志村", "山梨県"),
        Town("aoki", "青木村", "長野県"),
        Town("miyake", "三宅村", "東京都"),
        Town("short", "大島", "東京都"),
    ]
)


@pytest.mark.parametrize(
    ("address", "area"),
    [
        ("青ヶ島村無番地", "aogashima"),
        ("〒100-1701 東京都 青ケ島村", "aogashima"),
        ("　１００－１７０１　青ヶ嶋村", "aogashima"),
        ("石川県鳳珠郡能登町宇出津1", "noto"),
        ("鳳珠郡 能登町", "noto"),
        ("沖縄県中頭郡嘉手納町", "kadena"),
        ("児湯郡都農町", "tsuno"),
        ("山梨県南都留郡道志村6181", "doshi"),
        ("小県郡青木村田沢", "aoki"),
        ("東京都三宅島三宅村阿古497", "miyake"),
        ("広島府中市", ""),
        ("府中市宮西町2", "fuchu"),
        ("広島県府中市府川町", ""),
        ("広島県安芸郡府中市", ""),
        ("中能登町末坂", ""),
        ("鹿島郡中能登町", ""),
        ("三根1-2（青ヶ島村から転入）", ""),
        ("大島町元町", "own"),
        ("", ""),
    ],
)
def test_an_address_tells_a_town_only_if_it_plainly_begins_with_it(address, area):
    assert TOWNS.area_of(address) == area
