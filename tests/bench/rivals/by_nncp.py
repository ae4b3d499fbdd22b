"""nncp-call to nncp-daemon, timed from the call's start to the last checked packet in the spool."""

import json
import os
import re
import time

from tests.bench.rivals import measuring
from tests.bench.rivals.measuring import HOST, Result
from tests.relay import relaying

PUBLIC = ("id", "exchpub", "signpub", "noisepub")
PRIVATE = ("exchprv", "signprv", "noiseprv")


def new_keys():
    text = measuring.run("nncp-cfgnew", "-nocomments")
    return {name: re.search(rf"\b{name}: (\w+)", text)[1] for name in PUBLIC + PRIVATE}


def configure(home, keys, peer_keys, **peer_options):
    """Write a node's configuration, and return the options with which its commands run."""
    own, peer = ({name: node[name] for name in PUBLIC} for node in (keys, peer_keys))
    # Without mcd-listen and mcd-send there is no multicast discovery.
    config = {
        "spool": str(home / "spool"),
        "log": str(home / "log"),
        "self": keys,
        "neigh": {"self": own, "peer": peer | peer_options},
    }
    (home / "spool").mkdir(parents=True)
    (home / "nncp.hjson").write_text(json.dumps(config))
    return "-cfg", home / "nncp.hjson", "-quiet", "-noprogress"


def packets(folder):
    # A packet has a suffix until it is whole and its checksum is checked.
    return [path for path in folder.glob("?" * 52) if not path.suffix]


def nncp(items, scratch):
    root = measuring.workspace(scratch, "nncp-call", "nncp")
    outbox, inbox = root / "outbox", root / "inbox"
    sender_keys, receiver_keys = new_keys(), new_keys()
    sender = configure(root / "sender", sender_keys, receiver_keys)
    receiver = configure(root / "receiver", receiver_keys, sender_keys, incoming=str(inbox))
    queued = root / "sender" / "spool" / receiver_keys["id"] / "tx"
    received = root / "receiver" / "spool" / sender_keys["id"] / "rx"
    measuring.write_items(items, outbox)
    for path in outbox.iterdir():
        measuring.run("nncp-file", *sender, path, "peer:")
    [port] = measuring.free_ports(1)

    serve = ("nncp-daemon", *receiver, "-bind", f"{HOST}:{port}")
    with measuring.daemon(*serve, port=port, log=root / "output"):
        os.sync()  # Writing out the sender's files is no part of the contact.
        start = time.time()
        # The call idles for ten seconds before it hangs up, so its exit is not the end.
        measuring.run("nncp-call", *sender, "peer", f"{HOST}:{port}")
        measuring.wait_for("NNCP's packets", lambda: len(packets(received)) == len(items))
        seconds = measuring.last_stored(packets(received)) - start
        measuring.run("nncp-toss", *receiver)
        measuring.verify(items, inbox)
        if packets(queued):
            raise RuntimeError("NNCP hung up with packets still to be acknowledged")
        with relaying(port) as relay:
            brief = ("-onlinedeadline", "1")
            measuring.run("nncp-call", *sender, *brief, "peer", f"{HOST}:{relay.port}")
    return Result(seconds, relay.bytes)
