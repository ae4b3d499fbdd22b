"""A node and what it can do. The names here are the public Python API: see docs/api.md."""

from kit.node.authoring.composing import (
    draft_alert,
    draft_cancel,
    draft_lift,
    draft_update,
    send_draft,
    send_notice,
)
from kit.node.authoring.relaying import import_alerts, read_messages
from kit.node.authoring.requests import Request
from kit.node.exchange.ferry import sync_folder
from kit.node.exchange.links import sync_peer
from kit.node.home import open_home
from kit.node.membership.enrolment import enrol, revoke
from kit.node.membership.founding import init_home, join_home
from kit.node.messaging.exporting import export_alert
from kit.node.messaging.in_force import list_alerts
from kit.node.messaging.messages import receive_alert
from kit.node.rolls.persons import list_people
from kit.node.rolls.roll import check_in, check_out
from kit.node.status import read_status
from kit.words import Refusal

__all__ = [
    "Refusal",
    "Request",
    "check_in",
    "check_out",
    "draft_alert",
    "draft_cancel",
    "draft_lift",
    "draft_update",
    "enrol",
    "export_alert",
    "import_alerts",
    "init_home",
    "join_home",
    "list_alerts",
    "list_people",
    "open_home",
    "read_messages",
    "read_status",
    "receive_alert",
    "revoke",
    "send_draft",
    "send_notice",
    "sync_folder",
    "sync_peer",
]
