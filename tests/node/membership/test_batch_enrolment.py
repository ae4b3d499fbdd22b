import errno
import shutil

import pytest

from dtn import durable
from kit import node as api
from kit.node.membership import batch_enrolment
from kit.node.membership.batch_enrolment import Order
from kit.node.membership.join_folder import JoinFolder
from kit.node.places import sites, tallies
from kit.words import Refusal
from tests.command import found_hq
from tests.joining import joined
from tests.town import admit, pass_of, roll, scan


@pytest.fixture
def out(tmp_path):
    return tmp_path / "joins"


@pytest.fixture
def enrol(town, out):
    def enrol_rows(*rows, hq=town.hq):
        file = town.path(".csv")
        file.write_text("\n".join(["名称,住所,収容人数", *rows]), "cp932")
        return batch_enrolment.enrol_list(hq, file, Order(out))

    return enrol_rows


def names(done):
    return [name for name, _ in done.files]


def numbered(count):
    return [f"第{it}集会所,," for it in range(count)]


def test_each_shelter_gets_a_file_that_makes_a_working_node(town, hq, enrol):
    done = enrol("三根小学校,三根1,300", "公民館,末吉2,", "公民館,樫立3,")
    assert names(done) == ["三根小学校", "公民館（末吉2）", "公民館（樫立3）"]
    school, one, other = (joined(town, path) for _, path in done.files)
    assert tallies.own(school).capacity == 300
    scan(one, pass_of(school, *admit(school, "見本 太郎")))
    admit(other, "見本 花子")
    town.carry(one, other, hq)
    assert roll(hq) == [
        ("公民館（末吉2）", "見本 太郎", True),
        ("公民館（樫立3）", "見本 花子", True),
    ]


def test_running_it_again_enrols_only_those_that_lack_a_node(town, hq, shelter, second, enrol):
    rows = "八丈町立三根小学校,,", "末吉公民館,,", "髙田会館,,"
    assert names(enrol(*rows)) == ["髙田会館"]
    assert names(enrol(*rows, "高田会館,,")) == ["高田会館"]
    api.revoke(hq, shelter.member)
    [(_, file)] = enrol(*rows, "高田会館,,").files
    assert joined(town, file).member.place == shelter.member.place


def test_a_namesake_in_a_later_list_is_never_passed_over_in_silence(enrol):
    enrol("公民館,末吉2,")
    assert names(enrol("公民館,末吉2,", "公民館,樫立3,")) == ["公民館（樫立3）"]
    assert "two shelters" in enrol("公民館,中之郷4,").said[0].say("en")


def test_a_bad_row_is_named_and_the_rest_are_enrolled(enrol):
    done = enrol(",三根1,30", "公民館,,")
    assert (names(done), len(done.refused)) == (["公民館"], 1)


def test_a_full_stick_leaves_no_node_without_a_file(hq, out, enrol, monkeypatch):
    write = durable.write

    def fill_up(path, data, mode):
        if len(list(out.iterdir())) == 3:
            raise OSError(errno.ENOSPC, "")
        write(path, data, mode)

    monkeypatch.setattr(batch_enrolment, "_BATCH", 2)
    with monkeypatch.context() as patch:
        patch.setattr(durable, "write", fill_up)
        assert "not enrolled: 3" in str(*enrol(*numbered(5)).refused)
    enrolled = {it.name for it in hq.roster.in_service() if it.role == "shelter"}
    assert {it.stem for it in out.iterdir()} == enrolled == {"第0集会所", "第1集会所"}
    assert len(enrol(*numbered(5)).files) == 3


def test_files_whose_enrolment_a_power_cut_undid_are_taken_back(town, hq, out, enrol):
    after_the_cut = town.copy(hq)
    enrol(*numbered(2))
    assert names(enrol(*numbered(3), hq=after_the_cut)) == ["第2集会所"]
    assert {joined(town, it).id for it in out.iterdir()} < after_the_cut.roster.members.keys()


def test_neither_a_file_nor_the_roster_grows_faster_than_the_list(hq, out, enrol, monkeypatch):
    monkeypatch.setattr(batch_enrolment, "_BATCH", 5)
    monkeypatch.setattr(batch_enrolment, "_OTHERS_BYTES", 0)
    [(_, early), *_] = enrol(*numbered(5)).files
    [*_, (_, late)] = enrol(*numbered(40)).files
    assert late.stat().st_size < early.stat().st_size + 100
    assert [len(it.readers) for it in hq.roster.pass_keys] == [1] + [6] * 8


def test_file_names_are_safe_and_distinct_on_fat(out):
    out.mkdir()
    (out / "HALL.JOIN").write_bytes(b"kept")
    given = ("hall", "Hall", "../a/b", "a:b?", "a*b|", "CON", "...", "-x\u202e", "館" * 100)
    folder = JoinFolder(out)
    assert [folder.write(it, b"").relative_to(out).stem for it in given] == [
        "hall-2", "Hall-3", "_a_b", "a_b_", "a_b_-2", "_CON", "_", "x_", "館" * 66
    ]  # fmt: skip
    assert (out / "HALL.JOIN").read_bytes() == b"kept"


def test_only_hq_enrols_a_list(shelter, out):
    with pytest.raises(Refusal, match="Only HQ"):
        batch_enrolment.enrol_list(shelter, None, Order(out))
    assert not out.exists()


def test_with_no_file_the_command_takes_the_towns_list(tmp_path, out):
    hq = found_hq(tmp_path)
    assert "no shelter" in hq("enrol", "shelter", "--list", "--out", out, code=1).stderr
    with api.open_home(hq.path) as node:
        sites.add(node, "三根小学校")
    assert "三根小学校.join" in hq("enrol", "shelter", "--list", "--out", out).stdout
    shutil.rmtree(out)
    assert "had a node: 1" in hq("enrol", "shelter", "--out", out, "--list").stdout
