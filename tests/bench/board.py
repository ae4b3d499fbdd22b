"""What HQ's board costs for a large town: the first look, a look after a check-in, an idle one."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from kit import node as api
from kit.node.places.situation import Watch
from tests.bench import merging, meters
from tests.town import send


def look(watch, home):
    """With a node of its own each time, as the board has."""
    start = time.perf_counter()
    with api.open_home(home) as hq:
        watch.look(hq)
    return (time.perf_counter() - start) * 1000


def looks():
    count = merging.TOWN
    with tempfile.TemporaryDirectory() as scratch:
        meters.apart(merging.prepare, folder := Path(scratch), count, merging.BATCH)
        with api.open_home(folder / "hq") as hq:
            api.sync_folder(hq, folder / "stick")
            send(hq, "evacuate", hazard="flood", districts=["全域"])
            first, idle = (look(watch, hq.home) for watch in [Watch()] * 2)
            tracemalloc.start()
            look(watch := Watch(), hq.home)
            kept, _ = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            api.check_in(hq, "避難 太郎")
            changed = look(watch, hq.home)
    print(
        f"{count:,} people in {merging.SHELTERS} shelters: {first:.0f} ms at first,"
        f" {changed:.0f} ms after a check-in, {idle:.0f} ms with no new event;"
        f" {kept / 1e6:.0f} MB kept"
    )
