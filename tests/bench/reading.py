"""Reading the JMA corpus into messages, beside a bare lxml parse of the same bytes."""

import gzip

from lxml import etree

from kit.alerts import formats, xmlfile
from tests.bench import meters
from tests.bench.stage import sized
from tests.bench.targets import judge
from tests.needs import CORPUS

TARGET = 3
ROUNDS = sized(30, 1)


def telegrams():
    saved = [path.read_bytes() for path in sorted(CORPUS.glob("alerts/jma/*/*"))]
    if not saved:
        raise SystemExit(f"missing: the corpus of real files, at {CORPUS}")
    files = [gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data for data in saved]
    bare, ours = meters.best_of(
        ROUNDS,
        lambda: sum(1 for _ in map(etree.fromstring, files)),
        lambda: sum(1 for _ in map(formats.read, map(xmlfile.parse, files))),
    )
    print(f"{len(files)} telegrams, {sum(map(len, files)) / 1e6:.1f} MB; best of {ROUNDS}")
    judge(
        f"reading JMA's telegrams takes at most {TARGET} times a bare lxml parse",
        f"{ours / bare:.2f} times: {ours * 1000:.1f} ms against {bare * 1000:.1f} ms",
        ours <= TARGET * bare,
    )
