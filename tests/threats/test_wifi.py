import re
import urllib.error
import urllib.request

import pytest
from starlette.routing import Route

from kit import node as api
from kit.node import settings
from kit.node.answering import answers, questions, supporters
from kit.node.exchange import parcels
from kit.node.places import supplies
from kit.web import app
from kit.web.site import Site
from tests.browsing import fetch
from tests.threats.thief import found_in
from tests.town import admit, pass_of, send
from tests.web.scenes import served

CARD = {"address": "三根四丁目", "phone": "090-5550-0199", "note": "透析が必要"}
SECRETS = ("髙橋", "屋根の上", "kin@example.org", "PRIVATE KEY", "SQLite", *CARD.values())


def first_event(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=60) as stream:
            return next((line for line in stream if line.startswith(b"data:")), b"")
    except urllib.error.HTTPError as error:
        with error:
            return error.read()


@pytest.mark.parametrize("role", ["hq", "shelter"])
def test_no_route_gives_a_name_or_changes_the_roll(town, hq, shelter, role):
    send(hq, "question")
    town.carry(hq, shelter)
    [it] = admit(shelter, "髙橋 花子", consent=True, **CARD)
    answers.answer(shelter, questions.find(shelter), "help", person=it.id, text="屋根の上")
    supplies.ask(shelter, "medicine", "1", "now", "髙橋さんの薬")
    supporters.add(shelter, "kin@example.org", person=it.id, consent=True)
    town.carry(shelter, hq, shelter)
    node = {"hq": hq, "shelter": shelter}[role]
    routes = app.create(Site(node, settings.Settings(), str, bool)).routes
    asked = f"person={it.id}&id={it.id}&pass={pass_of(shelter, it)}"
    before, shown = api.list_people(node), b""
    with served(node) as url:
        for route in (each for each in routes if isinstance(each, Route)):
            address = f"{url}{re.sub('{.*?}', hq.id, route.path[1:])}?{asked}"
            if "POST" in route.methods:
                shown += fetch(address, asked.encode())[2]
            elif route.path.endswith("/events"):
                shown += first_event(address)
            else:
                shown += fetch(address)[2]
        for path in ("static/../app.py", f"static/{'..%2f' * 12}{node.home}/tasuki.db"):
            assert fetch(url + path)[0] == 404
    assert found_in(shown, "三根小学校", "TASUKI", *SECRETS) == {"三根小学校", "TASUKI"}
    assert api.list_people(node) == before


def test_the_phones_file_does_show_what_nodes_are_called(town, hq):
    town.add("receiver", "山田家")
    assert found_in(parcels.pack(hq), "山田家") == {"山田家"}
