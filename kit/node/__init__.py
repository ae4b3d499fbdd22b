"""A node and what it can do. The names here are the public Python API: see docs/python.md."""

from kit.node.enrolment import enrol, revoke
from kit.node.ferry import sync_folder
from kit.node.founding import init_home, join_home
from kit.node.home import open_home
from kit.node.issuing import import_alert, send_notice
from kit.node.messages import export_alert, list_alerts, receive_alert
from kit.node.roll import check_in, check_out, list_people
from kit.node.status import read_status
from kit.words import Refusal

__all__ = [
    "Refusal",
    "check_in",
    "check_out",
    "enrol",
    "export_alert",
    "import_alert",
    "init_home",
    "join_home",
    "list_alerts",
    "list_people",
    "open_home",
    "read_status",
    "receive_alert",
    "revoke",
    "send_notice",
    "sync_folder",
]
