from tests.command import Home


def test_two_towns_agree_and_pass_a_check_in_by_file(live_town, make_town, tmp_path):
    host, home = Home(live_town.hq.home), Home(make_town(name="青ヶ島村", area="134023").hq.home)
    file = tmp_path / "file"
    assert (
        "neighbour add" in host("roll", "checkin", "--name", "見本", "--from", "青", code=1).stderr
    )
    for one, other in ((host, home), (home, host)):
        fingerprint = one("introduce", "--out", file).stdout.split(": ")[-1]
        assert fingerprint in other("neighbour", "add", file).stdout
    came = host.json("roll", "checkin", "--name", "見本 太郎", "--from", "青ケ島村")
    assert came["origin"] == "青ヶ島村"
    host("neighbour", "export", "134023", "--out", file)
    assert "there now: 1" in home("neighbour", "import", file).stdout
    [guest] = home.json("neighbour", "guests")
    assert (guest["name"], guest["town"], guest["present"]) == ("見本 太郎", "八丈町", True)
    assert "見本 太郎" in home("roll", "list", "--search", "見本").stdout
    assert [(it["passed"], it["away"]) for it in home.json("neighbour", "list")] == [(0, 1)]
    home("neighbour", "remove", "八丈町")
    assert home.json("neighbour", "guests") == []
