"""What the servers let each party do. All else is refused.

NATS checks no permission on a reply subject. In the streams' own account, a party could have an
acknowledgement sent to another's subject, or to the one that deletes a stream. So the parties
are in a second account, and reach the streams through imports that no answer can enter.
"""

import json
from collections.abc import Mapping

from kit.node.backbone import subjects
from kit.node.backbone.subjects import API, COUNTS, FILES, GUESTS, TEXTS, Stream
from kit.trust import backbone_authority
from kit.trust.introductions import Party

_HEADING = "# Written by `tasuki backbone admit` and `expel`, which undo any edit.\n"
_STORE = "STREAMS"
_PROBE = f"STREAM.INFO.{TEXTS.name}"  # by which a party knows that its server can store
# By each subject in the streams' account, what the parties call it.
_IMPORTS = {
    **{it.subjects: it.subjects for it in subjects.STREAMS},
    **{f"$JS.API.{it}": f"{API}.{it}" for it in (_PROBE, "CONSUMER.>")},
    "$JS.ACK.>": "$JS.ACK.>",
}


def users_file(consumers: Mapping[Party, str]) -> str:
    """Given each party, and its consumers' name. Nothing that a party typed is in it."""
    accounts = {
        _STORE: {
            "jetstream": "enabled",
            "users": [{"user": backbone_authority.OPERATOR}],
            "exports": [{"service": ">", "response_type": "stream"}],
        },
        "PARTIES": {
            "imports": [
                {"service": {"account": _STORE, "subject": it}, "to": name}
                for it, name in _IMPORTS.items()
            ],
            "users": [_user(party, consumer) for party, consumer in consumers.items()],
        },
    }
    return f"{_HEADING}accounts: {json.dumps(accounts, indent=2)}\n"


def _user(party: Party, consumer: str) -> dict[str, object]:
    me = party.id
    if party.role == "hq":
        sends = [subjects.texts(me), subjects.files(me), subjects.rundowns(me), subjects.counts(me)]
        sends += [subjects.guests(me, "*"), *_reading(COUNTS, consumer)]
        sends += _reading(GUESTS, consumer, only=subjects.guests("*", me))
        hears = subjects.airings("*", me)
    else:
        sends = [subjects.airings(me, "*"), *_reading(TEXTS, consumer), *_reading(FILES, consumer)]
        hears = subjects.rundowns("*")
    permissions = {
        "publish": {"allow": [*sends, f"{API}.{_PROBE}"]},
        "subscribe": {"allow": [hears, f"{subjects.inbox(me)}.>"]},
    }
    return {"user": backbone_authority.user(party), "permissions": permissions}


def _reading(stream: Stream, consumer: str, only: str = ">") -> list[str]:
    """A consumer's filter ends the subject that makes it, and the server checks that they agree."""
    own = f"{stream.name}.{consumer}"
    return [
        f"{API}.CONSUMER.CREATE.{own}.{only}",
        *(f"{API}.CONSUMER.{verb}.{own}" for verb in ("INFO", "MSG.NEXT", "DELETE")),
        f"$JS.ACK.{own}.>",
    ]
