"""Several orders share one document, and a change to one must not harm another."""

import pytest

from kit import node as api
from kit.node import Refusal
from kit.node.authoring import previews, townbook
from tests import files
from tests.town import cancel, lift, lines, send, update

pytestmark = pytest.mark.usefixtures("districts")


@pytest.fixture
def order(hq):
    def give(template, *districts, **request):
        sent = send(hq, template, hazard="flood", districts=districts, **request)
        return sent.message.document_id

    return give


def under(node):
    return {
        region.name: region.grade.name
        for alert in api.list_alerts(node)
        for region in alert.regions
        if not region.grade.lifted
    }


def told(hq, draft, tell=previews.describe):
    return "\n".join(it.say("en") for it in tell(hq, draft, "en"))


@pytest.mark.parametrize(
    ("lifted", "left"),
    [
        (["全域"], {"三根": "emergency"}),
        (["三根"], {"全域": "elderly"}),
        (["末吉"], {"三根": "emergency", "大賀郷": "elderly"}),
        (["三根", "末吉"], {"三根": "elderly", "大賀郷": "elderly"}),
        (["三根", "全域"], {}),
        ([], {}),
    ],
)
def test_a_lift_ends_only_the_orders_that_it_names(hq, order, lifted, left):
    order("elderly", "all")
    lift(hq, order("emergency", "三根"), *lifted)
    assert under(hq) == left


def test_lowering_one_district_of_the_whole_area_names_the_rest(hq, order):
    order("evacuate", "all")
    order("elderly", "末吉")
    assert under(hq) == {"三根": "evacuate", "大賀郷": "evacuate", "末吉": "elderly"}


def test_a_district_named_by_mistake_is_withdrawn_alone(town, hq, shelter, order):
    document = order("evacuate", "三根", "末吉")
    with pytest.raises(Refusal, match="reason"):
        update(hq, document, withdrawn=["末吉"])
    update(hq, document, withdrawn=["すえよし"], districts=["大賀郷"], reason="地区の誤り")
    town.carry(hq, shelter)
    assert (lines(shelter)[2], lines(shelter)[-1]) == ("対象：三根、大賀郷", "理由：地区の誤り")
    with pytest.raises(Refusal, match="leave nothing"):
        update(hq, document, withdrawn=["三根", "大賀郷"], reason="誤り")


def test_an_update_never_guesses_between_levels(hq, order):
    order("evacuate", "三根")
    document = order("elderly", "大賀郷")
    with pytest.raises(Refusal, match="Choose a template"):
        update(hq, document, districts=["末吉"])
    lowering = api.draft_update(hq, document, api.Request("elderly"))
    assert "三根: Level 4: Evacuation Order → Level 3" in told(hq, lowering)


def test_a_shelter_added_after_another_has_closed_is_open(hq):
    send(hq, "shelter_open", shelters=["一", "二"])
    update(hq, send(hq, "shelter_closed", shelters=["二"]).message.document_id, shelters=["三"])
    assert under(hq) == {"一": "shelter_open", "三": "shelter_open"}


def test_a_lifted_order_is_not_said_to_be_raised_when_it_is_not(hq, order):
    lift(hq, document := order("evacuate", "三根"))
    with pytest.raises(Refusal, match="Name the districts"):
        update(hq, document, template="emergency")


def test_a_new_order_does_not_take_on_the_last_ones_words(hq, order):
    order("elderly", "三根", text="まだ避難不要")
    order("emergency", "三根")
    assert "避難不要" not in "".join(lines(hq))


def test_each_orders_words_stay_with_its_districts_until_they_are_lifted(town, hq, shelter, order):
    order("elderly", "三根", text="橋は通れません", translated_texts={"en": "The bridge is shut."})
    document = order("evacuate", "末吉", text="学校へ")
    town.carry(hq, shelter)
    assert lines(shelter)[-2:] == ["三根：橋は通れません", "末吉：学校へ"]
    assert lines(shelter, "en")[-2:] == [
        "Mitsune (三根): The bridge is shut.",
        "[Not translated] Sueyoshi (末吉): 学校へ",
    ]
    lift(hq, document, "三根", text="帰宅できます")
    assert lines(hq)[-2:] == ["学校へ", "三根：帰宅できます"]


def test_an_update_keeps_the_words_that_it_does_not_give(hq, order):
    document = order("elderly", "三根", text="学校へ")
    update(hq, document, districts=["末吉"])
    assert update(hq, document, template="evacuate").message.text == "学校へ"


def test_a_scheduled_change_to_what_is_already_listed_is_refused(hq):
    send(hq, "shelter_open", shelters=["一"])
    with pytest.raises(Refusal, match="already lists"):
        send(hq, "shelter_closed", shelters=["一"], at="19:00")


def test_an_order_joins_the_document_that_already_has_its_district(town, hq, order):
    order("emergency", "三根")
    later = order("elderly", "末吉", at="10:00")
    town.advance(hours=2)
    assert order("evacuate", "末吉") == later


def test_staff_hear_of_another_order_that_a_lift_leaves_standing(hq, order):
    scheduled = order("evacuate", "三根", at="19:00")
    draft = api.draft_lift(hq, order("evacuate", "三根"))
    assert scheduled in told(hq, draft, previews.cautions)


def test_a_silent_cancellation_says_what_goes_and_what_comes_back(town, hq, order):
    draft = api.draft_cancel(hq, order("evacuate", "三根", "末吉"), "誤り", silently=True)
    assert "Evacuation Order: 三根, 末吉" in told(hq, draft)
    send(hq, "missile")
    town.advance(minutes=1)
    slip = api.draft_cancel(hq, send(hq, "air_raid").message.document_id, "誤り", silently=True)
    assert "in its place: Missile Launch" in told(hq, slip)


def test_cancelling_a_telegram_says_when_its_twin_will_show(town, hq):
    town.issue(files.weather(files.OLD, ["03"]))
    document = town.issue(files.weather(files.NEW_RAIN, ["03"])).message.document_id
    assert "in its place" in told(hq, api.draft_cancel(hq, document, "誤り"), previews.cautions)


@pytest.mark.usefixtures("shelter")
def test_an_unknown_shelter_and_a_start_tomorrow_are_pointed_out(hq):
    draft = api.draft_alert(hq, api.Request("shelter_full", shelters=["三根小"], at="8:59"))
    assert told(hq, draft, previews.cautions).splitlines() == [
        "It is shown from 2027-03-02 08:59.",
        "New to the list, so check the spelling: 三根小",
    ]


def test_a_node_cannot_be_enrolled_in_a_mistyped_district(town):
    with pytest.raises(Refusal, match="三ツ根"):
        town.add("shelter", "甲", districts=["三ツ根"])


def test_a_district_keeps_its_code_while_a_message_is_addressed_to_it(town, hq, order):
    town.add("shelter", "甲", districts=["三根"])
    document = order("evacuate", "三根", to_districts=["三根"])
    with pytest.raises(Refusal, match=document):
        townbook.add_district(hq, "三根", code="9")
    cancel(hq, document, "誤り")
    assert townbook.add_district(hq, "三根", code="9").code == "0009"


def test_lifting_the_whole_area_lifts_a_district_that_is_no_graver(hq, order):
    order("elderly", "all")
    update(hq, document := order("evacuate", "三根"), template="evacuate")
    assert lift(hq, document, "all").state == "lifted"


def test_an_order_for_all_can_be_corrected_to_one_district(hq, order):
    wrong = order("evacuate", "all")
    update(hq, wrong, withdrawn=["all"], districts=["三根"], template="elderly", reason="誤り")
    assert under(hq) == {"三根": "elderly"}


def test_no_order_is_refused_for_want_of_a_district_list(make_town):
    bare = make_town().hq
    send(bare, "restricted", hazard="volcano", districts=["all"])
    send(bare, "emergency", hazard="volcano", districts=["港"])
    assert under(bare) == {"全域": "restricted", "港": "emergency"}


def test_a_translation_is_not_put_on_another_districts_words(hq, order):
    order("evacuate", "三根", text="橋は通れません")
    document = order("evacuate", "末吉", text="橋を渡る")
    with pytest.raises(Refusal, match="different"):
        update(hq, document, translated_texts={"en": "Cross the bridge."})
    update(hq, document, districts=["末吉"], translated_texts={"en": "Cross the bridge."})
    assert "Sueyoshi (末吉): Cross the bridge." in lines(hq, "en")


def test_a_note_on_shelters_that_closed_long_ago_does_not_open_them(town, hq):
    document = send(hq, "shelter_open", shelters=["一"]).message.document_id
    send(hq, "shelter_closed", shelters=["一"])
    town.advance(hours=25)
    assert update(hq, document, text="全て閉鎖").state == "lifted"


@pytest.mark.parametrize(
    ("details", "left"),
    [
        (
            [
                ("避難指示", "発令", "三根"),
                ("高齢者等避難", "解除", "三根"),
                ("避難指示", "発令", "末吉"),
            ],
            ["三根"],
        ),
        ([("避難指示", "発令", "全域"), ("高齢者等避難", "発令", "三根")], ["三根", "大賀郷"]),
    ],
)
def test_lifting_part_of_an_imported_order_leaves_the_rest_at_their_gravest(
    town, hq, details, left
):
    town.issue(files.l_alert("EvacuationOrder", files.order(*details)))
    lift(hq, "d", "末吉")
    assert under(hq) == dict.fromkeys(left, "evacuate")
