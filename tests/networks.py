"""Separate networks with the same addresses, each a namespace, and a van that moves between them.

Nothing here touches the machine's own network, so multicast stays inside.
"""

import os
import shutil
import subprocess
from contextlib import ExitStack

from tests.command import Running

ROUTER, SITE, VAN = "192.168.1.1", "192.168.1.10", "192.168.1.50"
_IP = shutil.which("ip", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")


def why_not():
    if not _IP:
        return "ip (Debian package iproute2)"
    probe = ["unshare", "--net", "--mount", _IP, "link", "add", "type", "veth"]
    if subprocess.run(probe, capture_output=True).returncode:
        return "the right to make network namespaces"
    return None


def raise_loopback():
    """In a namespace that has just been made."""
    subprocess.run([_IP, "link", "set", "lo", "up"], check=True)


class Host:
    """An empty network namespace, which lasts as long as the process that holds it."""

    def __init__(self, stack):
        holder = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        process = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        stack.enter_context(process).stdout.readline()
        self.pid = process.pid
        self.prefix = ["nsenter", "--target", str(self.pid), "--net"]
        self.ip("link set lo up")

    def ip(self, *commands):
        script = "\n".join(commands).encode()
        subprocess.run([*self.prefix, _IP, "-batch", "-"], input=script, check=True)


class Van(Host):
    _site = None

    def join(self, site):
        """As Wi-Fi and DHCP would: the link comes up, and then an address and a gateway."""
        self.leave()
        site.ip(
            f"link add van type veth peer name wlan0 netns {self.pid}", "link set van master lan up"
        )
        self.ip(
            "link set wlan0 up",
            f"address add {VAN}/24 dev wlan0",
            f"route add default via {ROUTER}",
        )
        self._site = site

    def roam(self, site):
        """The far end of its cable moves. Its own address, index and routes stay as they were."""
        self._site.ip(f"link set van netns {site.pid}")
        site.ip("link set van master lan up")
        self._site = site

    def leave(self):
        if self._site:
            self._site.ip("link delete van")
            self._site = None


class Streets(ExitStack):
    def site(self, home, address=SITE, *, multicast=True):
        site = Host(self)
        site.ip("link add lan type bridge mcast_snooping 0", "link set lan up")
        site.ip(f"address add {address}/24 dev lan")
        site.run = self._run(site, home, () if multicast else ("--no-discovery",))
        return site

    def van(self, home):
        van = Van(self)
        van.run = self._run(van, home, ())
        return van

    def _run(self, host, home, options):
        running = Running(home.path, *options, prefix=host.prefix, loopback=False)
        self.enter_context(running).wait_until_up()
        return running
