import email
import email.policy
import ipaddress
import socket
import ssl
import threading
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from kit import node as api
from kit.alerts.message import Consumer, Operation, Task
from kit.node.answering import answers, notifying, questions, supporter_notices, supporters
from kit.node.rolls import incidents, writing
from kit.node.settings import Settings
from kit.node.settings.mail import Mail
from kit.roll import events
from kit.roll.events import Details
from kit.words import Refusal
from tests.command import eventually
from tests.town import admit, cancel, on_disk, send

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


def notify(hq, **request):
    draft = api.draft_alert(hq, api.Request(title="通知", text="通知", **request))
    message = replace(
        draft.message,
        consumers=(Consumer("9", consumer_class="automaticMailSender"),),
        operations=(Operation(("9",), (Task("postNotification"),)),),
    )
    return api.send_draft(hq, replace(draft, message=message)).message.document_id


def support(node, address, name, **card):
    [person] = admit(node, name, **card)
    supporters.add(node, address, person=person.id, consent=True)
    node.read_clock.advance(seconds=1)
    return person


def bodies(hq):
    return {it.to: it.body for it in supporter_notices.list_notices(hq)}


class Mailbox:
    def __init__(self):
        self.got, self.replies, self.on_mail = [], {}, lambda: None

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.on_mail()
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def mailbox():
    return Mailbox()


@pytest.fixture
def certificate(tmp_path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=mail")
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    start, end = datetime(2020, 1, 1, tzinfo=UTC), datetime(2099, 1, 1, tzinfo=UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, start, end)
    signed = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    file = tmp_path / "mail.pem"
    file.write_bytes(
        signed.public_bytes(pem) + key.private_bytes(pem, pkcs8, serialization.NoEncryption())
    )
    return file


@pytest.fixture
def serve(mailbox, certificate):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate)

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == b"secret", handled=False)

    with ExitStack() as stack:

        def start(security="none", **wanted):
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            login = {"authenticator": log_in, "auth_required": True}
            options = {
                "none": {},
                "starttls": {"tls_context": context, "require_starttls": True, **login},
                "tls": {"ssl_context": context, "auth_require_tls": False, **login},
            }
            server = Controller(
                mailbox, "127.0.0.1", port, server_hostname="mail", **options[security]
            )
            server.start()
            stack.callback(server.stop)
            given = {"user": "hq", "password": "secret"} if security != "none" else {}
            given |= {
                "security": security,
                "sender": "hq@town.example",
                "ca_file": str(certificate),
            }
            wanted = {name.rstrip("_"): it for name, it in wanted.items()}
            return Mail("127.0.0.1", port, **given | wanted)

        yield start


def post(hq, wanted):
    notifying.send_waiting(hq, wanted, lambda said: None, threading.Event())


def test_a_supporter_registered_at_a_shelter_is_told_where_and_what_once(town, hq, shelter):
    send(hq, "question")
    town.carry(hq, shelter)
    person = support(shelter, "ｓｏｎ＠example.jp", "見本 花子", consent=True)
    answers.answer(shelter, questions.find(shelter), "help", person=person.id, text="秘密の事情")
    town.carry(shelter, hq)
    assert bodies(hq) == {}
    notify(hq)
    supporter_notices.produce(hq)
    [notice] = supporter_notices.list_notices(hq)
    assert (notice.to, notice.drill, "秘密" in notice.body) == ("son@example.jp", False, False)
    for words in ("三根小学校で受付済み", "since: 2027-03-01 09:00", '"Need help"'):
        assert words in notice.body


def test_the_protected_the_unwilling_and_the_unknown_look_the_same(town, hq):
    support(hq, "a@example.jp", "保護 花子", consent=True, protected=True)
    support(hq, "b@example.jp", "不同意 太郎")
    town.add("receiver", "無口家")
    supporters.add(hq, "c@example.jp", household="無口家", consent=True)
    notify(hq)
    told = bodies(hq)
    assert (len(told), len(set(told.values()))) == (3, 1)
    assert "no information" in told["a@example.jp"]


def test_a_drills_notice_says_so_and_a_drills_answer_is_in_no_real_one(town, hq):
    town.add("receiver", "見本家")
    supporters.add(hq, "a@example.jp", household="見本家", consent=True)
    send(hq, "question", exercise=True)
    answers.answer(hq, questions.find(hq), "staying", household="見本家")
    notify(hq, exercise=True)
    supporter_notices.produce(hq)
    notify(hq)
    drill, real = supporter_notices.list_notices(hq)
    assert ("DRILL" in drill.subject, "Staying" in drill.body) == (True, True)
    assert ("DRILL" in real.subject, "Staying" in real.body) == (False, False)


def test_a_cancelled_request_and_a_removed_supporter_have_no_notice(hq):
    support(hq, "a@example.jp", "見本 花子")
    support(hq, "b@example.jp", "見本 太郎")
    document = notify(hq)
    supporter_notices.produce(hq)
    supporters.remove(hq, "A@example.jp")
    assert list(bodies(hq)) == ["b@example.jp"]
    cancel(hq, document, "誤り")
    assert bodies(hq) == {}


def test_the_close_erases_a_persons_supporters_and_keeps_a_households(town, hq):
    support(hq, "person@example.jp", "見本 花子")
    town.add("receiver", "見本家")
    supporters.add(hq, "household@example.jp", household="見本家", consent=True)
    notify(hq)
    supporter_notices.produce(hq)
    incidents.close(hq, force=True)
    assert [it.address for it in supporters.list_supporters(hq)] == ["household@example.jp"]
    assert (bodies(hq), b"person@" in on_disk(hq.home)) == ({}, False)


@pytest.mark.parametrize(
    "address", ["a", "a@b.jp\r\nBcc: c@d.jp", "a@b.jp, c@d.jp", "<a@b.jp>", "=?utf-8?q?=0A?=@b.jp"]
)
def test_only_one_plain_address_is_taken(hq, address):
    with pytest.raises(Refusal, match="not a mail address"):
        support(hq, address, "見本 花子")


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_running_hq_logs_in_and_mails_each_notice(hq, serve, mailbox, security):
    support(hq, "a..b.@example.jp", "見本 花子", consent=True)
    told = []
    with notifying.running(hq, Settings(mail=serve(security)), told.append):
        notify(hq)
        eventually(lambda: told)
    assert told[0].say("en").startswith("Mail to supporters: 1 sent")
    [got] = mailbox.got
    assert got["Subject"] == "八丈町からの安否のお知らせ / Safety notice from 八丈町"
    assert "見本 花子 is checked in" in got.get_content()


def test_one_bad_address_stops_no_other_and_a_busy_one_is_tried_again(hq, serve, mailbox):
    for name in ("bad", "busy", "good"):
        support(hq, f"{name}@example.jp", name)
    mailbox.replies = {"bad@example.jp": "550 unknown", "busy@example.jp": "451 later"}
    notify(hq)
    post(hq, wanted := serve())
    assert [it.state for it in supporter_notices.list_notices(hq)] == ["refused", "waiting", "sent"]
    mailbox.replies = {}
    for _ in range(2):
        post(hq, wanted)
    assert [it["To"] for it in mailbox.got] == ["good@example.jp", "busy@example.jp"]


def test_consent_withdrawn_while_others_are_being_mailed_counts(hq, serve, mailbox):
    support(hq, "a@example.jp", "見本 太郎", consent=True)
    person = support(hq, "b@example.jp", "別所 花子", consent=True)

    def withdraw():
        with api.open_home(hq.home, read_clock=hq.read_clock) as desk, writing.pen(desk) as pen:
            pen.write(events.CORRECTED, person.id, details=Details(consent=False))

    mailbox.on_mail = withdraw
    notify(hq)
    post(hq, serve())
    assert ["checked in" in it.get_content() for it in mailbox.got] == [True, False]


@pytest.mark.parametrize(
    ("security", "wanted", "trouble"),
    [
        ("starttls", {"password": "wrong"}, "refused the login"),
        ("tls", {"ca_file": ""}, "CERTIFICATE_VERIFY_FAILED"),
        ("none", {"security_": "starttls"}, "STARTTLS"),
        ("none", {"user": "hq"}, "unencrypted"),
        ("none", {"sender": ""}, "needs a sender"),
    ],
)
def test_a_server_that_cannot_be_used_is_named_and_the_notices_wait(
    hq, serve, security, wanted, trouble
):
    support(hq, "a@example.jp", "見本 花子")
    notify(hq)
    wanted = serve(security, **wanted)
    assert trouble in notifying.check_mail(Settings(mail=wanted)).say("en")
    with pytest.raises(Refusal, match=trouble):
        post(hq, wanted)
    assert [it.state for it in supporter_notices.list_notices(hq)] == ["waiting"]


def test_a_working_server_and_no_server_are_no_trouble(serve):
    assert [notifying.check_mail(it) for it in (Settings(mail=serve()), Settings())] == [None, None]
