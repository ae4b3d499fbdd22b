"""At HQ, a part of `tasuki run`: mailing the supporters' notices."""

import hashlib
import threading
from collections import Counter
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from smtplib import SMTP

from kit.devices import mail
from kit.node import keeping, log
from kit.node.answering import supporter_notices
from kit.node.home import Node
from kit.node.settings import Settings
from kit.node.settings.mail import Mail
from kit.words import Phrase, Refusal, Tell, phrase

_POLL_SECONDS = 1.0
# Between tries of a server that is down or busy, and between looks for a request set for later.
RETRY_MS = 60_000


def running(node: Node, wanted: Settings, tell: Tell) -> AbstractContextManager[None]:
    if not (node.is_hq and wanted.mail.host):
        return nullcontext()
    stop = threading.Event()

    def work(own: Node) -> None:
        troubles, tried = keeping.Troubles(own, tell), None
        while not stop.is_set():
            [(last_message,)] = own.db.execute("SELECT max(rowid) FROM messages")
            occasion = last_message, own.read_clock().uptime.ms // RETRY_MS
            if occasion != tried:
                tried = occasion
                try:
                    send_waiting(own, wanted.mail, tell, stop)
                except Exception as error:
                    troubles.meet(error)
            stop.wait(_POLL_SECONDS)

    return keeping.beside(node, [work], stop, tell)


def send_waiting(node: Node, wanted: Mail, tell: Tell, stop: threading.Event) -> None:
    """One try of each. What the server puts off, or a failure leaves, goes on waiting."""
    supporter_notices.produce(node)
    if next(supporter_notices.each_notice(node, "waiting"), None) is None:
        return
    outcomes = Counter[str]()
    with _connected(wanted, node.home) as server:
        for it in supporter_notices.each_notice(node, "waiting"):
            if stop.is_set():
                break
            # A disk too full to note the sending would have it sent again every minute.
            supporter_notices.settle(node, it, "waiting")
            name = hashlib.sha256(f"{it.request} {it.supporter}".encode()).hexdigest()[:32]
            outcome = mail.send(
                server, _sender(wanted), it.to, it.subject, it.body, name=name, at=node.now().wall
            )
            if outcome != "later":
                supporter_notices.settle(node, it, outcome)
                outcomes[outcome] += 1
    if outcomes:
        tell(
            said := phrase("supporters.mailed", sent=outcomes["sent"], refused=outcomes["refused"])
        )
        log.write(node, said)


def check_mail(settings: Settings, home: Path = Path()) -> Phrase | None:
    """The trouble, if a server is set and will not have us. It sends nothing."""
    try:
        with _connected(settings.mail, home) if settings.mail.host else nullcontext():
            return None
    except Refusal as refusal:
        return refusal.phrase


def _sender(wanted: Mail) -> str:
    try:
        return mail.checked_address(wanted.sender)
    except Refusal as refusal:
        raise Refusal("supporters.no_sender") from refusal


def _connected(wanted: Mail, home: Path) -> AbstractContextManager[SMTP]:
    _sender(wanted)
    return mail.connected(
        wanted.host,
        wanted.port,
        wanted.security,
        user=wanted.user,
        password=wanted.password,
        ca_file=wanted.ca_file and str(home / wanted.ca_file),
    )
