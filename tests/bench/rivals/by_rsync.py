"""An rsync client pushing to a plain daemon, timed from the client's start to its exit."""

import os
import time

from tests.bench.rivals import measuring
from tests.bench.rivals.measuring import HOST, Result
from tests.relay import relaying

CONFIG = """\
address = {host}
port = {port}
log file = {root}/rsyncd.log
reverse lookup = no
use chroot = no
{owner}
[inbox]
path = {root}/inbox
read only = no
"""


def rsync(items, scratch, *, fsync=False):
    root = measuring.workspace(scratch, "rsync", "rsync")
    outbox, inbox, config = root / "outbox", root / "inbox", root / "rsyncd.conf"
    measuring.write_items(items, outbox)
    inbox.mkdir()
    [port] = measuring.free_ports(1)
    # Root's daemon would become nobody, who cannot write here. Others may not set a user.
    owner = "uid = 0\ngid = 0" if os.geteuid() == 0 else ""
    config.write_text(CONFIG.format(host=HOST, port=port, root=root, owner=owner))
    options = ["--archive", "--fsync"] if fsync else ["--archive"]

    def contact(port):
        measuring.run("rsync", *options, f"{outbox}/", f"rsync://{HOST}:{port}/inbox/")

    serve = ("rsync", "--daemon", "--no-detach", f"--config={config}")
    with measuring.daemon(*serve, port=port, log=root / "output"):
        os.sync()  # Writing out the sender's files is no part of the contact.
        start = time.perf_counter()
        contact(port)
        seconds = time.perf_counter() - start
        measuring.verify(items, inbox)
        with relaying(port) as relay:
            contact(relay.port)
    return Result(seconds, relay.bytes)
