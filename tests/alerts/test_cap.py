from datetime import timedelta

import pytest

from kit import node as api
from kit.alerts import formats, lifecycle, wording, xmlfile
from kit.alerts.locality import Locality
from kit.alerts.phrasebook import Phrasebook
from kit.words import Refusal
from tests import files, needs
from tests.town import START


def read(data):
    return formats.read(xmlfile.parse(data))


def state(data):
    return lifecycle.judge([read(data)], Locality("134015"), START)[0].state


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("cap/agency/capparselib_smhi.se.alerts.cap", 17),
        ("edxl/google_bushfire_valid.edxlde", 7),
        ("edxl/google_bushfire_invalid.edxlde", 6),
    ],
)
def test_every_alert_of_a_file_is_taken(name, count):
    assert (
        len({it.document_id for it in api.read_messages(needs.corpus(f"alerts/{name}"))}) == count
    )


def test_every_language_is_kept_and_the_others_are_marked_untranslated():
    [message] = api.read_messages(needs.corpus("alerts/cap/agency/capparselib_CanadaNaad.xml"))
    assert [it.language for it in message.wordings] == ["en-CA", "fr-CA"]
    [standing] = lifecycle.judge([message], Locality("134015"), message.sent)
    said = wording.in_every_language(standing, Phrasebook())
    assert [it.language for it in said if not it.untranslated] == ["en"]


def test_taiwans_chinese_is_shown_as_traditional():
    [message] = api.read_messages(needs.corpus("alerts/cap/agency/capparselib_taiwan.cap"))
    [standing] = lifecycle.judge([message], Locality("134015"), message.sent)
    said = wording.in_language(standing, wording.Voice(Phrasebook(), "zh-Hant"))
    assert (said.text, said.untranslated) == ("請沿岸附近民眾注意。", "")


@pytest.mark.parametrize(
    ("scheme", "value", "expected"),
    [
        ("JIS X 0402", "134015", "in_force"),
        ("jisX0402", "282103", "elsewhere"),
        ("JMA", "1340100", "in_force"),
        ("ISO 3166-2", "JP-13", "in_force"),
        ("ISO 3166-2", "JP-28", "elsewhere"),
        ("SAME", "282103", "in_force"),
    ],
)
def test_only_a_japanese_area_code_sends_an_alert_elsewhere(scheme, value, expected):
    assert state(files.cap("a", info=files.geocode(scheme, value))) == expected


def test_a_wrong_check_digit_is_named():
    with pytest.raises(Refusal, match="check digit"):
        read(files.cap("a", info=files.geocode("JIS X 0402", "134016")))


def test_an_alert_ends_by_all_clear_or_expiry_and_a_private_one_is_never_shown():
    assert state(files.cap("a", info="<responseType>AllClear</responseType>")) == "lifted"
    assert state(files.cap("a", -9, info=f"<expires>{files.at(0)}</expires>")) == "expired"
    assert state(files.cap("a").replace(b"Public", b"Private")) == "elsewhere"


def test_a_draft_is_never_real():
    assert read(files.cap("a", status="Draft")).status == "test"


def test_a_reference_in_the_style_of_version_1_0_finds_its_alert():
    update = files.cap("b", 1, "Update").replace(b"<references>", b"<references>a/office")
    assert read(update).document_id == read(files.cap("a")).document_id


def with_block(data, headline, severity, rest=""):
    block = f"<info><severity>{severity}</severity><headline>{headline}</headline>{rest}</info>"
    return data.replace(b"</alert>", f"{block}</alert>".encode())


def words(*alerts, **after):
    [standing] = lifecycle.judge(map(read, alerts), Locality("134015"), START + timedelta(**after))
    said = wording.in_language(standing, wording.Voice(Phrasebook(), "en"))
    return standing.state, standing.grade.severity, wording.lines(said, Phrasebook())


def test_a_town_reads_its_own_block_and_not_a_graver_towns():
    ours = files.cap("a", severity="Minor", info=files.geocode("JIS", "134015"))
    both = with_block(ours, "Leave now", "Extreme", files.geocode("JIS", "282103"))
    assert words(both) == ("in_force", "Minor", ["Flood a"])


def test_a_block_that_has_expired_leaves_while_the_others_stay():
    both = with_block(files.cap("a"), "Tornado", "Extreme", f"<expires>{files.at(30)}</expires>")
    assert words(both, minutes=29) == ("in_force", "Extreme", ["Tornado", "Flood a"])
    assert words(both, minutes=30) == ("in_force", "Severe", ["Flood a"])


def test_an_alert_for_later_is_shown_at_once_and_lives_from_then():
    later = files.cap("a", info=f"<effective>{files.at(4 * 24 * 60)}</effective>")
    assert [words(later, days=it)[0] for it in (0, 5, 6)] == ["in_force", "in_force", "expired"]


def test_a_day_may_end_at_24_00():
    alert = read(files.cap("a", info="<expires>2027-03-01T24:00:00+09:00</expires>"))
    assert alert.valid_until == START + timedelta(hours=15)


def test_a_cancellation_with_no_words_names_what_it_cancels():
    bare = files.cap("b", 1, "Cancel", ["a"]).partition(b"<info>")[0] + b"</alert>"
    assert words(files.cap("a"), bare)[2][0] == "Cancelled: Flood a"


def test_a_block_with_no_area_code_is_ours_unless_it_translates_another_towns():
    ours = files.cap("a", severity="Minor", info=files.geocode("JIS", "134015"))
    theirs = "<language>ja</language>" + files.geocode("JIS", "282103")
    both = with_block(ours, "避難", "Severe", theirs)
    assert words(with_block(both, "Leave", "Severe"))[1:] == ("Minor", ["Flood a"])
    assert words(with_block(both, "Leave", "Extreme"))[2] == ["Leave", "Flood a"]
