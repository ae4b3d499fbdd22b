"""Reading the JMA corpus into messages, beside a bare lxml parse of the same bytes."""

import gzip
import platform
import time

from lxml import etree

from kit.alerts import formats, xmlfile
from tests.needs import CORPUS

TARGET = 3.0
ROUNDS = 30


def seconds(work, files):
    start = time.perf_counter()
    for data in files:
        work(data)
    return time.perf_counter() - start


def main():
    saved = [path.read_bytes() for path in sorted(CORPUS.glob("alerts/jma/*/*"))]
    if not saved:
        raise SystemExit(f"missing: the corpus of real files, at {CORPUS}")
    files = [gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data for data in saved]
    works = (etree.fromstring, lambda data: formats.read(xmlfile.parse(data)))
    # In turn, so that a busy spell on the machine slows both.
    rounds = [[seconds(work, files) for work in works] for _ in range(ROUNDS)]
    bare, ours = map(min, zip(*rounds, strict=True))
    megabytes = sum(map(len, files)) / 1e6
    print(f"{len(files)} telegrams, {megabytes:.1f} MB; Python {platform.python_version()}")
    print(f"lxml {bare * 1000:.1f} ms, Tasuki {ours * 1000:.1f} ms, best of {ROUNDS}")
    verdict = "met" if ours <= TARGET * bare else "MISSED"
    print(f"{ours / bare:.2f} times; the target of {TARGET} is {verdict}")


if __name__ == "__main__":
    main()
