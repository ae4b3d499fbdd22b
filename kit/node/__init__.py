"""A node and what it can do. The names here are the public Python API: see docs/api.md."""

from kit.node.composing import (
    draft_alert,
    draft_cancel,
    draft_lift,
    draft_update,
    send_draft,
    send_notice,
)
from kit.node.enrolment import enrol, revoke
from kit.node.exporting import export_alert
from kit.node.ferry import sync_folder
from kit.node.founding import init_home, join_home
from kit.node.home import open_home
from kit.node.in_force import list_alerts
from kit.node.links import sync_peer
from kit.node.messages import receive_alert
from kit.node.persons import list_people
from kit.node.relaying import import_alerts, read_messages
from kit.node.requests import Request
from kit.node.roll import check_in, check_out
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
