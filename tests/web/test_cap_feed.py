import feedparser
from lxml import etree

from kit import node as api
from kit.alerts import formats, xmlfile
from tests import files, needs
from tests.browsing import fetch
from tests.town import cancel, lift, update
from tests.web.scenes import order

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"


def cap_of(entry):
    [link] = (it.href for it in entry.links if it.type == "application/cap+xml")
    return fetch(link)


def entries(url):
    status, headers, body = fetch(url)
    feed = feedparser.parse(body, response_headers={"content-type": headers["Content-Type"]})
    assert (status, feed.bozo, feed.version) == (200, False, "atom10")
    assert feed.feed.id and feed.feed.updated_parsed and feed.feed.author == "八丈町"
    return feed.entries


def test_another_reader_follows_what_is_in_force_to_valid_cap(town, hq, shelter, url, tmp_path):
    assert entries(url + "cap.atom") == []
    (tmp_path / "a.png").write_bytes(files.png())
    api.send_notice(hq, "給水 <&>", "15時から", exercise=True)
    order(town, shelter, attachments=[(tmp_path / "a.png", "")])
    listed = entries(url + "cap.atom")
    assert [it.title for it in listed] == ["警戒レベル4 避難指示", "【訓練】給水 <&>"]
    schema = etree.XMLSchema(file=needs.corpus("schemas/oasis/CAP-v1.2.xsd"))
    inline = etree.fromstring(fetch(url + "cap.atom")[2]).findall(f".//{CAP}alert")
    linked = [etree.fromstring(cap_of(it)[2]) for it in listed]
    for documents in (inline, linked):
        assert [schema.validate(it) for it in documents] == [True, True]
        assert [it.findtext(f"{CAP}status") for it in documents] == ["Actual", "Exercise"]
    assert fetch(linked[0].findtext(f".//{CAP}uri"))[2] == files.png()


def test_an_update_is_a_new_entry_and_an_end_is_told_only_to_those_who_ask(town, hq, shelter, url):
    document = api.send_notice(hq, "給水", "15時から").message.document_id
    lifted = order(town, shelter).message.document_id
    before = entries(url + "cap.atom")
    update(hq, document, text="16時")
    lift(hq, lifted)
    town.carry(hq, shelter)
    [entry] = entries(url + "cap.atom")
    assert (entry.summary, entry.id in (it.id for it in before)) == ("16時", False)
    assert cap_of(before[1])[0] == 404
    cancel(hq, document, "誤り")
    town.carry(hq, shelter)
    assert entries(url + "cap.atom") == []
    ended = [formats.read(xmlfile.parse(cap_of(it)[2])) for it in entries(url + "cap.atom?ended=1")]
    assert sorted((it.type, it.grade.lifted) for it in ended) == [
        ("cancel", False),
        ("update", True),
    ]
