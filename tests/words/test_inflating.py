import gzip
import random
import zlib

import pytest

from kit.alerts import topology
from kit.words import Refusal, inflating, safe_xml

CONTENT = random.Random(1).randbytes(40_000) + bytes(100_000)
PACKED = {
    "gzip": gzip.compress(CONTENT),
    "zlib": zlib.compress(CONTENT),
    "deflate": zlib.compress(CONTENT, wbits=-15),
}


@pytest.mark.parametrize("framing", PACKED)
def test_each_framing_gives_its_content_or_one_byte_more_than_the_limit(framing):
    packed, size = PACKED[framing], len(CONTENT)
    assert inflating.inflate(packed + bytes(512), size, framing) == CONTENT
    for limit in (0, 20_000, size - 1):
        assert inflating.inflate(packed, limit, framing) == CONTENT[: limit + 1]


@pytest.mark.parametrize("framing", PACKED)
def test_what_is_cut_short_or_followed_by_something_else_is_not_sound(framing):
    for data in (b"", PACKED[framing][:-1], PACKED[framing] + b"\0more"):
        with pytest.raises(ValueError, match=r"cut short|more follows|header"):
            inflating.inflate(data, len(CONTENT), framing)


def test_gzip_files_end_to_end_are_one_under_one_limit():
    data = PACKED["gzip"] + bytes(3) + gzip.compress(b"") + PACKED["gzip"]
    assert inflating.inflate(data, 2 * len(CONTENT)) == gzip.decompress(data)
    assert len(inflating.inflate(data, len(CONTENT))) == len(CONTENT) + 1


@pytest.mark.parametrize(
    ("read", "key"), [(safe_xml.parse, "alert.broken_gzip"), (topology.text_of, "map.unreadable")]
)
def test_a_file_of_too_many_members_is_refused(read, key):
    empty = gzip.compress(b"")
    most = empty * (inflating.MOST_MEMBERS - 1) + gzip.compress(b"<a/>")
    assert read(most) is not None
    with pytest.raises(Refusal) as refused:
        read(empty + most)
    assert refused.value.phrase.key == key
