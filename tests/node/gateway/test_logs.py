from kit.node import log
from kit.node.gateway import airings, logs
from kit.words import phrase


def test_how_each_town_stands_is_logged_under_its_name_and_the_gateway_s_business_under_none(
    station,
):
    for home in station.towns:
        airings.tell(home, "standing_by", 10, {}, is_news=True, updates_left_out=1)
        log.write(home, phrase("drill.joined"))
    log.write(station.node, phrase("backbone.connected", server="127.0.0.1:4222"))
    towns = {}
    for line in logs.merged(station.towns):
        towns.setdefault(line.phrase.key, set()).add(line.town)
    for key in ("gateway.is_now", "gateway.updates_left_out", "drill.joined"):
        assert towns[key] == {"八丈町", "青ヶ島村"}
    assert towns["gateway.added"] == towns["backbone.connected"] == {None}
