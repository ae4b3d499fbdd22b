"""Reports: a node's signed word that it is alive, and how it is. Each replaces its last."""

import hashlib
import secrets
from datetime import datetime

import msgspec

from dtn.bundle import Bundle
from dtn.store import Label
from dtn.uptime import Uptime
from kit.node import clock, log
from kit.node.exchange import outbox
from kit.node.exchange.outbox import Service
from kit.node.home import Node, key_files
from kit.node.membership import succession
from kit.node.reporting import checkup, delivery_reports, lineage
from kit.node.reporting.lineage import Report
from kit.outputs import vitals
from kit.trust.roster import Member
from kit.words import Phrase, phrase, safe_json

INTERVAL_MS = 5 * 60_000
# A town has few of these. Its receivers may be thousands, and report only as their health asks.
_FREQUENT = ("hq", "shelter", "ferry")
# A restored card and a copied one look alike at first. Only a copy goes on being heard twice.
_DOUBLED_MS = 3 * 24 * 60 * 60_000
_MOST_BRANCHES = 8


class _Own(msgspec.Struct, frozen=True):
    report: Report
    at: Uptime
    salt: str = ""  # changed to begin a life without a boot


def send(node: Node) -> None:
    """If one is due."""
    own, now = node.recall("report", _Own), node.now()
    uptime, salt = now.reading.uptime, own.salt if own else ""
    life, proven_ms = _life(node, uptime, salt), max(0, clock.to_unix_ms(now.proven))
    health = None if node.is_hq else checkup.measure(node)
    deliveries = () if node.is_hq else delivery_reports.to_tell(node)
    if own and own.report.life == life and not node.recall("unreported", bool):
        # By either measure: HQ's word may have shown that it is later than this node could prove.
        told, since_ms = own.report, max(uptime.since(own.at), proven_ms - own.report.unix_ms)
        is_due = (
            (node.member.role in _FREQUENT and since_ms >= INTERVAL_MS)
            or (health and (not told.health or vitals.is_due(health, told.health, since_ms)))
            or deliveries != told.deliveries
        )
        if not is_due:
            return
    [(signed_for,)] = node.db.execute("SELECT count(*) FROM receipts WHERE node = ?", [node.id])
    report = msgspec.structs.replace(
        lineage.advance(own.report if own else None, life, proven_ms),
        signed_for=signed_for,
        loss=node.recall("loss", str) or "",
        health=health,
        deliveries=deliveries,
    )
    node.remember("report", _Own(report, uptime, salt))
    node.remember("unreported", False)
    body = msgspec.json.encode(report)
    _keep(node, node.member, outbox.sign(node, Service.REPORTS, body), report)


def owe(node: Node) -> None:
    """The last report no longer tells all."""
    node.remember("unreported", True)


def take(node: Node, sender: Member, bundle: Bundle, body: bytes) -> None:
    report, own = _decode(body), node.recall("report", _Own)
    is_from_this_life = own and sender.id == node.id and own.report.life in dict(report.lives)
    if own and is_from_this_life and not lineage.continues(own.report, report):
        # Another machine has carried on from here, and its reports would hide ours.
        node.remember("report", _Own(own.report, own.at, secrets.token_hex(8)))
    _keep(node, sender, bundle, report)


def last_heard(node: Node) -> dict[str, datetime]:
    rows = node.db.execute("SELECT node, max(heard_ms) FROM reports GROUP BY node")
    heard = dict(rows) | succession.stale_since(node)
    return {sender: clock.to_datetime(it) for sender, it in heard.items() if it is not None}


def latest(node: Node) -> dict[str, tuple[int, Report]]:
    """Each node's newest report, and when it was signed."""
    rows = node.db.execute("SELECT node, heard_ms, body FROM reports ORDER BY heard_ms, rowid")
    return {sender: (heard_ms, _decode(body)) for sender, heard_ms, body in rows}


def cloned(node: Node) -> set[str]:
    """The nodes that have lately spoken from two machines."""
    restored = node.roster.succession  # what the lost HQ said before then is no second voice
    rows = node.db.conn.execute(
        "SELECT node FROM reports JOIN (SELECT node, max(heard_ms) AS last FROM reports"
        " GROUP BY node) USING (node) WHERE heard_ms > last - ? AND (node != ? OR heard_ms >= ?)"
        " GROUP BY node HAVING count(*) > 1",
        [_DOUBLED_MS, node.hq_id, restored.unix_ms if restored else 0],
    )
    return {sender for (sender,) in rows}


def clone_warnings(node: Node) -> list[Phrase]:
    """For those who can act: HQ, and the two machines themselves."""
    doubled = (node.roster.members[it] for it in sorted(cloned(node) - node.roster.revoked))
    return [
        phrase(
            "contact.cloned_hq" if it.role == "hq" else "contact.cloned", name=it.name, node=it.id
        )
        for it in doubled
        if node.is_hq or it.id == node.id
    ]


def reporting(node: Node) -> set[str]:
    """The nodes that would say so if they lost a roll. The first release's would not."""
    return {node.id, *(sender for (sender,) in node.db.execute("SELECT node FROM reports"))}


def note_loss(node: Node, key: str) -> None:
    before = node.recall("loss", str) or ""
    node.remember("loss", hashlib.sha256(f"{before} {key}".encode()).hexdigest()[:16])
    owe(node)


def losses_of(node: Node, member_id: str) -> set[str]:
    """A name for what each machine with this identity says that it has lost."""
    return {f"{member_id} {it.loss}" for it in _known(node, member_id).values() if it.loss}


def has_forgotten(node: Node, member_id: str) -> bool:
    """It now speaks from a card that knows of fewer receipts than an earlier card had signed."""
    if len(cards := list(_known(node, member_id).values())) < 2:
        return False
    latest = [it for it in cards if it.unix_ms > cards[0].unix_ms - INTERVAL_MS]
    return max(it.signed_for for it in latest) < max(it.signed_for for it in cards)


def _known(node: Node, member_id: str) -> dict[str, Report]:
    """The last report of each of its machines, the newest first."""
    query = "SELECT key, body FROM reports WHERE node = ? ORDER BY heard_ms DESC, rowid DESC"
    return {key: _decode(body) for key, body in node.db.execute(query, [member_id]).fetchall()}


def _keep(node: Node, sender: Member, bundle: Bundle, report: Report) -> None:
    outbox.keep(node, bundle, Label(f"report:{sender.id}", outbox.PRIORITY[Service.REPORTS]))
    if bundle.key in (known := _known(node, sender.id)):  # it had rotted here
        return
    is_outdated = any(lineage.continues(other, report) for other in known.values())
    if node.is_hq:
        delivery_reports.take(node, sender.id, report.deliveries, is_outdated=is_outdated)
    if is_outdated:
        node.store.clear(bundle.key)
        return
    others = [key for key, other in known.items() if not lineage.continues(report, other)]
    if known and len(others) == len(known):
        log.write(node, phrase("log.forked", name=sender.name, node=sender.id))
    for key in known.keys() - others[: _MOST_BRANCHES - 1]:
        node.db.execute("DELETE FROM reports WHERE key = ?", [key])
        node.store.clear(key)
    heard_ms = min(report.unix_ms, clock.to_unix_ms(node.now().latest))
    row = [bundle.key, sender.id, heard_ms, msgspec.json.encode(report)]
    node.db.execute("REPLACE INTO reports VALUES (?, ?, ?, ?)", row)


def _life(node: Node, uptime: Uptime, salt: str) -> str:
    # No copy of a file has its original's inode and change time. Another machine has its own boot.
    stat = key_files(node.home)[0].stat()
    marks = f"{uptime.boot} {stat.st_ino} {stat.st_ctime_ns} {salt}"
    return hashlib.sha256(marks.encode()).hexdigest()[:12]


def _decode(body: bytes) -> Report:
    return safe_json.record(body, Report)
