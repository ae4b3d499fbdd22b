"""rsync, NNCP and Syncthing, each carrying the same items over loopback."""

from tests.bench.rivals.by_nncp import nncp
from tests.bench.rivals.by_rsync import rsync
from tests.bench.rivals.by_syncthing import syncthing
from tests.bench.rivals.measuring import Result

__all__ = ["Result", "nncp", "rsync", "syncthing"]
