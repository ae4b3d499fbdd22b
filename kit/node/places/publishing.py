"""The shelters' counts, published as an L-Alert `Shelter` message."""

from datetime import datetime

from kit.alerts import entries
from kit.alerts.entries import Entry
from kit.alerts.message import Crowd
from kit.node.authoring import composing
from kit.node.home import Node
from kit.node.messaging.in_force import Alert
from kit.node.places import sites, tallies
from kit.node.places.tallies import Tally
from kit.words import Refusal


def publish_counts(node: Node, *, by: str | None = None) -> Alert:
    """A shelter with people in it joins the list. Staff's "closed" or "full" stands."""

    def counted(listed: tuple[Entry, ...]) -> tuple[Entry, ...]:
        now, known = node.now().surely, sites.by_place(node)
        for tally in tallies.list_tallies(node):
            if tally.id == node.member.place and tally.name not in (it.name for it in listed):
                continue  # the list tells people where to go, and nobody has opened the town hall
            kana = known[tally.id].kana if tally.id in known else ""
            listed = _with_count(listed, tally, kana, now)
        if not any(entry.crowd for entry in listed):
            raise Refusal("site.nothing_to_publish")
        return listed

    with node.transaction():
        draft = composing.draft_shelters(node, counted, exercise=node.roster.incident.drill)
        return composing.send_draft(node, draft, by=by)


def _with_count(
    listed: tuple[Entry, ...], it: Tally, kana: str, now: datetime
) -> tuple[Entry, ...]:
    old = next((entry for entry in listed if entry.name == it.name), None)
    is_known = it.present or (old and it.as_of)
    if not is_known or (old and not old.is_live):
        return listed
    crowd = Crowd(it.present, None if it.unnamed else it.households, it.capacity)
    is_called_full = old and old.template == "shelter_full" and not (old.crowd or Crowd()).is_full
    template = "shelter_full" if is_called_full or crowd.is_full else "shelter_open"
    counted = Entry(
        it.name, template, it.as_of or now, kana, note=old.note if old else None, crowd=crowd
    )
    put = entries.put(listed, {it.name: kana}, template, now, {})
    return tuple(counted if entry.name == it.name else entry for entry in put)
