from kit.node.authoring.requests import Request
from kit.node.places import noticeboard
from tests.command import Home, eventually


def test_a_notice_is_posted_edited_listed_and_removed(live_town):
    home = Home(live_town.hq.home)
    made = home.json("notice", "post", "--template", "meals", "--time", "18:00", "--until", "keep")
    assert (made["template"], made["until"], made["kept"]) == ("meals", None, True)
    edit = ("--replace", made["id"], "--text", "カレー", "--text-in", "en", "Curry")
    assert f"Posted as {made['id'][:8]} (until taken down)" in home("notice", "post", *edit).stdout
    [listed] = home.json("notice", "list")
    assert listed["wordings"][2]["details"] == ["Time: 18:00", "Curry"]
    assert "Taken down: Meals" in home("notice", "remove", made["id"][:8]).stdout
    assert noticeboard.list_posts(live_town.hq) == []


def test_a_running_node_that_nobody_calls_still_notes_how_old_its_posts_are(live_town):
    noticeboard.post(hq := live_town.hq, Request("meals"))
    with Home(hq.home).running():
        _, ages = eventually(lambda: hq.recall("post_ages", list))
    assert len(ages) == 1
