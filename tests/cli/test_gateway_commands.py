from tests.command import Home, found_hq


def test_two_towns_share_a_gateway_and_its_operator_stops_limits_and_removes(tmp_path):
    first, second, gateway = found_hq(tmp_path), Home(tmp_path / "second"), Home(tmp_path / "tv")
    second("init", "--name", "青ヶ島村", "--area", "134023")
    documents = []
    for hq, area in ((first, "134015"), (second, "134023")):
        hq("enrol", "gateway", "放送局", "--out", join_file := tmp_path / f"{area}.join")
        assert area in gateway("join", join_file).stdout
        documents.append(hq.json("alert", "send", "--title", area, "--text", "本文")["document_id"])
        hq("ferry", "sync", tmp_path / area)
        gateway("ferry", "sync", tmp_path / area)
    status = gateway.json("status")
    assert (status["towns"], status["in_force"]) == (["八丈町", "青ヶ島村"], 2)

    def on_air():
        gateway("broadcast", "mux", "--out", stream := tmp_path / "air.ts")
        return [it["tsi"] for it in gateway.json("broadcast", "probe", stream)["sessions"]]

    assert sorted(on_air()) == [134015, 134023]
    gateway("gateway", "stop", "八丈町", documents[0][:8], "--by", "当直")
    gateway("gateway", "stop", "134023")
    assert {it["title"]: it["state"] for it in gateway.json("gateway", "messages")} == {
        "134015": "stopped",
        "134023": "town_stopped",
    }
    assert on_air() == [134015]
    assert "当直 stopped 134015" in gateway("log").stdout

    gateway("gateway", "resume", "青ヶ島村")
    gateway("gateway", "limit", "青ヶ島村", "50")
    assert "10 to 100000" in gateway("gateway", "limit", "青ヶ島村", "1", code=1).stderr
    gateway("gateway", "remove", "八丈町")
    [town] = gateway.json("gateway", "list")
    assert (town["name"], town["kilobytes"], town["state"]) == ("青ヶ島村", 50, "off_air")

    assert "Only a gateway" in second("gateway", "stop", "青ヶ島村", code=1).stderr
    assert [it["name"] for it in second.json("gateway", "list")] == ["放送局"]
    assert [it["aired"] for it in second.json("gateway", "messages")] == [None]
