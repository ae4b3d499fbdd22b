"""八丈町 on 9 October 2023, through the installed command and a real browser."""

import pytest
from playwright.sync_api import expect

from tests import browsing, needs
from tests.command import found_hq

ARRIVALS = {"三根小学校": ["見本 太郎", "見本 花子"], "大賀郷中学校": ["例題 一郎", "見本 太郎"]}


@pytest.fixture
def browser():
    """The whole of it, as on a shelter's television."""
    with browsing.launched("chromium") as launched:
        yield launched


def test_an_advisory_goes_out_the_rolls_come_back_and_the_lift_follows(tmp_path, television):
    hq = found_hq(tmp_path)
    ferry = hq.enrol("ferry", "配食車")
    shelters = {name: hq.enrol("shelter", name) for name in ARRIVALS}
    first, second = shelters.values()
    late = hq.enrol("shelter", "末吉公民館")

    def visit(stop):
        for node in (ferry, stop, ferry):
            node("ferry", "sync", tmp_path / f"{stop.path.name}-stick")

    with first.running() as first_url, second.running() as second_url:
        screens = [television.new_page() for _ in shelters]
        for screen, url in zip(screens, (first_url, second_url), strict=True):
            screen.goto(url)
            expect(screen.locator("main")).to_contain_text("届いていません")

        hq("alert", "import", needs.corpus(needs.ADVISORY))
        [issued] = hq.json("alert", "list")
        hq("alert", "export", issued["document_id"], "--out", tmp_path / "advisory.xml")
        for stop in (hq, first, second):
            visit(stop)
        for screen, shelter in zip(screens, shelters.values(), strict=True):
            expect(screen.locator("#pinned h2")).to_contain_text("津波注意報")
            [alert] = shelter.json("alert", "list")
            assert (alert["severity"], alert["via"]) == ("Moderate", ["ferry"])

        people = [
            shelters[place].json("roll", "checkin", "--name", name)
            for place, names in ARRIVALS.items()
            for name in names
        ]
        for stop in (first, second, hq, first, hq):
            visit(stop)
        listed = hq.json("roll", "list")
        assert sorted(listed, key=str) == sorted(people, key=str)
        assert sorted((each["shelter"], each["name"]) for each in listed) == sorted(
            (place, name) for place, names in ARRIVALS.items() for name in names
        )
        carried = [*ferry.path.rglob("*.*"), *tmp_path.glob("*-stick/**/*.bundle")]
        assert not any("見本".encode() in file.read_bytes() for file in carried)

        hq("alert", "import", needs.corpus(needs.LIFT))
        for stop in (hq, late, first, second):
            visit(stop)
        late("alert", "receive", tmp_path / "advisory.xml")
        for screen in screens:
            expect(screen.locator("#pinned")).to_be_empty()
            expect(screen.locator("body")).not_to_contain_text("津波注意報")

    for node in (hq, ferry, first, second, late):
        assert node.json("alert", "list") == []
        assert [alert["state"] for alert in node.json("alert", "list", "--all")] == ["lifted"]
