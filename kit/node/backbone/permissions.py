"""What the servers let each party do. All else is refused."""

import json
from collections.abc import Iterable

from kit.node.backbone import subjects
from kit.node.backbone.subjects import COUNTS, FILES, GUESTS, TEXTS, Stream
from kit.trust import backbone_authority
from kit.trust.introductions import Party

_HEADING = "# Written by `tasuki backbone admit` and `expel`, which undo any edit.\n"


def users_file(parties: Iterable[Party]) -> str:
    """No name is in it: only IDs, which are hex digits."""
    users = [{"user": backbone_authority.OPERATOR}, *map(_user, parties)]
    accounts = {"TASUKI": {"jetstream": "enabled", "users": users}}
    return f"{_HEADING}accounts: {json.dumps(accounts, indent=2)}\n"


def _user(party: Party) -> dict[str, object]:
    me = party.id
    if party.role == "hq":
        sends = [subjects.texts(me), subjects.files(me), subjects.rundowns(me), subjects.counts(me)]
        sends += [subjects.guests(me, "*"), *_reading(me, COUNTS)]
        sends += _reading(me, GUESTS, only=subjects.guests("*", me))
        hears = subjects.airings("*", me)
    else:
        sends = [subjects.airings(me, "*"), *_reading(me, TEXTS), *_reading(me, FILES)]
        hears = subjects.rundowns("*")
    permissions = {
        "publish": {"allow": [*sends, "$JS.API.INFO"]},
        "subscribe": {"allow": [hears, f"{subjects.inbox(me)}.>"]},
    }
    return {"user": backbone_authority.user(party), "permissions": permissions}


def _reading(party_id: str, stream: Stream, only: str = ">") -> list[str]:
    """A consumer's filter ends the subject that makes it, and the server checks that they agree."""
    own = f"{stream.name}.{subjects.consumer(party_id)}"
    return [
        f"$JS.API.CONSUMER.CREATE.{own}.{only}",
        *(f"$JS.API.CONSUMER.{verb}.{own}" for verb in ("INFO", "MSG.NEXT", "DELETE")),
        f"$JS.ACK.{own}.>",
    ]
