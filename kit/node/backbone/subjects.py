"""What travels on the backbone, and under which names.

The third word of each subject is its sender's ID, and the servers let nobody use another's.
"""

from dataclasses import dataclass

_ROOT = "tasuki1"  # the digit is the version of all that is here
API = f"{_ROOT}.api"  # JetStream's, to a party. In their account, $JS.API only says no


@dataclass(frozen=True)
class Stream:
    name: str
    subjects: str
    most_bytes: int  # in one message
    # The limit is for each subject, so that no town can push out another's.
    most_each: int
    days: int


def texts(hq_id: str) -> str:
    """Messages, and the roster entries that a gateway needs."""
    return f"{_ROOT}.town.{hq_id}.text"


def files(hq_id: str) -> str:
    """Attachments and updates, apart so that no text waits behind them."""
    return f"{_ROOT}.town.{hq_id}.file"


def rundowns(hq_id: str) -> str:
    """In no stream: a heartbeat is no use late."""
    return f"{_ROOT}.town.{hq_id}.rundown"


def counts(hq_id: str) -> str:
    return f"{_ROOT}.town.{hq_id}.counts"


def guests(hq_id: str, their_hq_id: str) -> str:
    """Sealed word between two neighbours."""
    return f"{_ROOT}.town.{hq_id}.guests.{their_hq_id}"


def airings(gateway_id: str, hq_id: str) -> str:
    """In no stream: each tells all, and is told again with every rundown."""
    return f"{_ROOT}.gateway.{gateway_id}.airings.{hq_id}"


def inbox(party_id: str) -> str:
    """The beginning of the subjects on which it is answered."""
    return f"_INBOX.{party_id}"


def consumer(party_id: str, secret: str) -> str:
    """Its one durable consumer on each stream that it reads.

    Whoever knew the name could have a consumer of their own pull from it, and the servers check
    no permission for that.
    """
    return f"{party_id}-{secret}"


def sender_of(subject: str) -> str:
    return subject.split(".")[2]


TEXTS = Stream("TASUKI1_TEXTS", texts("*"), 2**20, 500, 30)
FILES = Stream("TASUKI1_FILES", files("*"), 2**22, 128, 30)
COUNTS = Stream("TASUKI1_COUNTS", counts("*"), 2**19, 1, 30)
GUESTS = Stream("TASUKI1_GUESTS", guests("*", "*"), 2**19, 500, 30)
STREAMS = (TEXTS, FILES, COUNTS, GUESTS)
HEADER_BYTES = 4096  # allowed beside `most_bytes`
