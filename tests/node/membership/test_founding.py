import json
import os
import sqlite3
from contextlib import closing

import pytest

from kit import node as api
from kit.node import Refusal, schema, settings
from kit.node.membership import enrolment


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def join_file(town):
    api.enrol(town.hq, "shelter", "三根小学校", town.folder / "new.join")
    return town.folder / "new.join"


@pytest.fixture
def closed_home(tmp_path):
    api.init_home(tmp_path / "home", "八丈町", "134015").close()
    return tmp_path / "home"


def test_secrets_are_private_whatever_the_umask(make_town):
    umask = os.umask(0)
    try:
        town = make_town()
        api.check_in(town.add("shelter", "三根小学校"), "見本")
    finally:
        os.umask(umask)
    secrets = [path for path in town.folder.rglob("*") if path.is_file() and path.suffix != ".toml"]
    assert {path.suffix for path in secrets} == {".pem", ".join", ".db", ".db-wal", ".db-shm"}
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}


def test_init_and_join_leave_a_home_that_holds_data_as_it_is(closed_home, join_file):
    before = contents(closed_home)
    with pytest.raises(Refusal, match="already a Tasuki home"):
        api.init_home(closed_home, "加古川市", "282103")
    with pytest.raises(Refusal, match="already a Tasuki home"):
        api.join_home(closed_home, join_file)
    assert contents(closed_home) == before


def test_keys_that_lost_their_database_are_not_overwritten(closed_home, join_file):
    (closed_home / "tasuki.db").unlink()
    before = contents(closed_home)
    with pytest.raises(Refusal, match="not empty"):
        api.join_home(closed_home, join_file)
    with pytest.raises(Refusal, match="keys but no records"):
        api.open_home(closed_home)
    assert contents(closed_home) == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"area": "134016"}, "check digit"),
        ({"area": "999997"}, "prefecture"),
        ({"name": " "}, "empty"),
        ({"tsunami_regions": ["492"]}, "492 is not one of JMA's"),
        ({"quake_regions": ["35"]}, "35 is not"),
    ],
)
def test_a_refused_init_makes_nothing(tmp_path, options, cause):
    with pytest.raises(Refusal, match=cause):
        api.init_home(tmp_path / "home", **({"name": "八丈町", "area": "134015"} | options))
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.update(format="other"), "not a join file"),
        (lambda file: file.update(version=2), "newer Tasuki"),
        (lambda file: file["credentials"].update(signing_key="x"), "damaged"),
        (lambda file: file["roster"].pop(-2), "damaged"),
        (lambda file: file["roster"].clear(), "incomplete"),
    ],
)
def test_a_bad_join_file_is_refused_and_the_good_one_still_works(
    tmp_path, join_file, change, cause
):
    file = json.loads(join_file.read_text())
    change(file)
    (tmp_path / "bad.join").write_text(json.dumps(file))
    with pytest.raises(Refusal, match=f"bad.join: .*{cause}"):
        api.join_home(tmp_path / "home", tmp_path / "bad.join")
    with api.join_home(tmp_path / "home", join_file) as node:
        assert api.read_status(node).name == "三根小学校"


def test_a_join_file_survives_notepad_and_being_put_in_the_home(tmp_path, join_file):
    copy = tmp_path / "home" / "copy.txt"
    copy.parent.mkdir()
    copy.write_bytes(join_file.read_text().replace("\n", "\r\n").encode("utf-16"))
    with api.join_home(copy.parent, copy) as node:
        assert api.read_status(node).area == "134015"


def test_a_join_file_holds_none_of_hqs_secrets(hq, join_file):
    pems = hq.credentials.to_pems()
    for pem in (pems.signing_key, pems.sealing_key):
        assert json.dumps(pem) not in join_file.read_text()
    assert json.dumps(pems.certificate) in join_file.read_text()


def test_an_enrolment_whose_file_cannot_be_written_enrols_nobody(hq, join_file):
    before, members = join_file.read_bytes(), hq.roster.members
    for out in (join_file, join_file.parent / "no" / "folder.join"):
        with pytest.raises(Refusal, match=out.name):
            api.enrol(hq, "ferry", "車", out)
    assert (join_file.read_bytes(), hq.roster.members) == (before, members)


def test_a_shelters_name_is_its_place(town):
    first, second, other = (
        town.add("shelter", name) for name in ("第1体育館", "第１ 体育館", "公民館")
    )
    assert first.member.place == second.member.place != other.member.place
    with pytest.raises(Refusal, match=f"{first.id}, {second.id}"):
        enrolment.find_member(town.hq, "第1体育館")


def test_only_hq_enrols_and_revokes_and_never_itself(town, hq, shelter):
    with pytest.raises(Refusal, match="Only HQ"):
        api.enrol(shelter, "ferry", "車", town.path())
    with pytest.raises(Refusal, match="Only HQ"):
        api.revoke(shelter, shelter.member)
    with pytest.raises(Refusal, match="cannot revoke itself"):
        api.revoke(hq, hq.member)


def test_the_database_is_wal_with_full_sync_at_the_stated_version(hq):
    assert (hq.db.journal_mode, hq.db.execute("PRAGMA synchronous").fetchall()) == ("wal", [(2,)])
    assert len(schema.MIGRATIONS.applied(hq.db)) == schema.VERSION


def test_a_home_from_a_newer_release_is_refused_untouched(closed_home):
    with closing(sqlite3.connect(closed_home / "tasuki.db")) as db, db:
        db.execute("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('tasuki', '999')")
    before = contents(closed_home)
    with pytest.raises(Refusal, match="newer Tasuki"):
        api.open_home(closed_home)
    assert contents(closed_home) == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_settings_are_read_as_notepad_saves_them(closed_home, encoding):
    edited = settings.TEMPLATE.replace('"0.0.0.0:8080"', '"127.0.0.1:81"').replace("\n", "\r\n")
    (closed_home / settings.FILE).write_bytes(edited.encode(encoding))
    assert settings.load(closed_home).web.address == "127.0.0.1:81"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[web", "line|end of document"),
        ("[web]\nadress = 'a:1'", "adress"),
        ("[web]\naddress = '8080'", "HOST:PORT"),
        ("version = 2\nnew = 1", "newer Tasuki"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(closed_home, text, cause):
    (closed_home / settings.FILE).write_text(text)
    with pytest.raises(Refusal, match=f"tasuki.toml: .*({cause})"):
        settings.load(closed_home)
