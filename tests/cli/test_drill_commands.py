from tests.command import found_hq


def test_a_drill_is_named_wherever_its_roll_is_shown_and_ends_in_a_decision(tmp_path):
    hq = found_hq(tmp_path)
    assert "no drill" in hq("drill", "report", code=1).stderr
    hq("drill", "start")
    for name in ("見本 太郎", "見本 花子"):
        hq("roll", "checkin", "--name", name, "--consent")
    hq("alert", "send", "--template", "meals", "--exercise")
    assert hq.json("status")["drill"] is True
    assert "DRILL" in hq("status").stdout
    assert "DRILL" in hq("roll", "list").stdout
    for file in (tmp_path / "roll.csv", tmp_path / "roll.xml"):
        hq("roll", "export", "--out", file)
        assert "[DRILL] 見本 太郎" in file.read_text()

    assert "set aside (2)" in hq("drill", "end").stdout
    assert (hq.json("alert", "list"), len(hq.json("drill", "report")["messages"])) == ([], 1)
    hq("drill", "roll", "見本 太郎", "--erase", code=2)
    left = hq.json("drill", "roll", "見本 花子", "--real")
    assert [(it["name"], it["roll"]) for it in left] == [("見本 太郎", "drill")]
    hq("drill", "roll", "--erase")
    assert [it["name"] for it in hq.json("roll", "list")] == ["見本 花子"]
    assert "DRILL" not in hq("roll", "list").stdout
