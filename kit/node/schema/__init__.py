"""Every migration of a home's database."""

import sqlite3
from importlib import resources

from sqlite_utils import Database, Migrations

import dtn.schema

MIGRATIONS = Migrations("tasuki")
VERSION = 4  # the number of migrations


def _run(db: Database, script: str) -> None:
    """Within the transaction. sqlite-utils can too, but is slow to split the script."""
    statement = ""
    for line in script.splitlines(keepends=True):
        if sqlite3.complete_statement(statement := statement + line):
            db.execute(statement)
            statement = ""


# Released migrations never change: add the next number.
@MIGRATIONS(name="001")
def _first(db: Database) -> None:
    _run(db, dtn.schema.SCHEMA_1)
    _run(
        db,
        """
        CREATE TABLE roster (key TEXT PRIMARY KEY, entry BLOB NOT NULL);
        CREATE TABLE messages (
            distribution_id TEXT PRIMARY KEY,
            signed BLOB NOT NULL,
            verified BLOB NOT NULL
        );
        CREATE TABLE summaries (
            distribution_id TEXT PRIMARY KEY,
            reader TEXT NOT NULL,
            summary BLOB
        );
        CREATE TABLE feed_files (
            feed TEXT NOT NULL,
            name BLOB NOT NULL,
            stamp TEXT NOT NULL,
            PRIMARY KEY (feed, name)
        );
        CREATE TABLE arrivals (
            distribution_id TEXT NOT NULL,
            via TEXT NOT NULL,
            PRIMARY KEY (distribution_id, via)
        );
        CREATE TABLE events (
            id BLOB PRIMARY KEY,
            incident TEXT NOT NULL,
            person TEXT NOT NULL,
            line BLOB NOT NULL
        );
        CREATE INDEX events_by_person ON events (incident, person);
        CREATE TABLE people (
            incident TEXT NOT NULL,
            id TEXT NOT NULL,
            name TEXT NOT NULL,
            kana TEXT NOT NULL,
            birth TEXT,
            household TEXT,
            place TEXT NOT NULL,
            present INTEGER NOT NULL,
            destination TEXT,
            PRIMARY KEY (incident, id)
        );
        CREATE TABLE held (
            key TEXT NOT NULL,
            node TEXT NOT NULL,
            batch BLOB NOT NULL,
            PRIMARY KEY (key, node)
        );
        CREATE TABLE receipts (
            subject TEXT NOT NULL,
            node TEXT NOT NULL,
            epoch INTEGER NOT NULL,
            PRIMARY KEY (subject, node, epoch)
        );
        CREATE TABLE state (name TEXT PRIMARY KEY, value BLOB NOT NULL);
        CREATE TABLE log (unix_ms INTEGER NOT NULL, phrase TEXT NOT NULL);
        CREATE INDEX log_by_phrase ON log (phrase);
    """,
    )


@MIGRATIONS(name="002")
def _links(db: Database) -> None:
    _run(
        db,
        """
        -- Each service gets a lane of its own. Reports that were carried unread will come again.
        DELETE FROM bundles WHERE destination LIKE '%/~reports';
        UPDATE bundles SET priority = priority + CASE WHEN priority < 30 THEN 10 ELSE 20 END
            WHERE priority BETWEEN 1 AND 40;
    """,
    )
    _run(db, dtn.schema.SCHEMA_2)
    _run(
        db,
        """
        CREATE TABLE reports (
            key TEXT PRIMARY KEY,
            node TEXT NOT NULL,
            heard_ms INTEGER NOT NULL,
            body BLOB NOT NULL
        );
        CREATE INDEX receipts_by_node ON receipts (node);
        CREATE TABLE message_names (
            name TEXT NOT NULL,
            distribution_id TEXT NOT NULL,
            PRIMARY KEY (name, distribution_id)
        ) WITHOUT ROWID;
        CREATE INDEX message_names_by_message ON message_names (distribution_id);
        CREATE INDEX summaries_by_reader ON summaries (reader);
        -- Names are filled in as each summary is made again.
        UPDATE summaries SET reader = '';
    """,
    )


@MIGRATIONS(name="003")
def _desk(db: Database) -> None:
    _run(
        db,
        """
        -- Directories that were carried unread will come again.
        DELETE FROM contents WHERE id IN
            (SELECT content FROM bundles WHERE destination LIKE '%/~directory');
        DELETE FROM bundles WHERE destination LIKE '%/~directory';

        -- These five are derived from the events, when the roll is first read.
        DROP TABLE people;
        CREATE TABLE people (
            id TEXT PRIMARY KEY,
            place TEXT NOT NULL,
            present INTEGER NOT NULL,
            has_arrived INTEGER NOT NULL,
            birth TEXT,
            household TEXT,
            stay TEXT NOT NULL,
            needs TEXT NOT NULL,
            tag TEXT NOT NULL,
            consent INTEGER NOT NULL,
            protected INTEGER NOT NULL,
            folded TEXT NOT NULL,
            record BLOB NOT NULL
        );
        CREATE INDEX people_by_name ON people (folded);
        CREATE INDEX people_protected ON people (folded) WHERE protected;
        CREATE INDEX people_by_tag ON people (tag) WHERE tag != '';
        CREATE INDEX people_by_household ON people (household) WHERE household IS NOT NULL;
        CREATE TABLE other_stays (id TEXT NOT NULL, place TEXT NOT NULL);
        CREATE INDEX other_stays_by_id ON other_stays (id);
        CREATE TABLE verdicts (
            one TEXT NOT NULL,
            other TEXT NOT NULL,
            is_same INTEGER NOT NULL,
            PRIMARY KEY (one, other)
        ) WITHOUT ROWID;
        CREATE TABLE undated (
            boot TEXT NOT NULL,
            person TEXT NOT NULL,
            PRIMARY KEY (boot, person)
        ) WITHOUT ROWID;
        CREATE TABLE unadvised (id TEXT PRIMARY KEY) WITHOUT ROWID;

        CREATE TABLE directory (part TEXT NOT NULL, folded TEXT NOT NULL, entry BLOB NOT NULL);
        CREATE INDEX directory_by_part ON directory (part);
        CREATE TABLE tag_passes (name BLOB PRIMARY KEY, part TEXT NOT NULL, pass TEXT NOT NULL);
        CREATE TABLE sightings (person TEXT PRIMARY KEY, unix_ms INTEGER NOT NULL);
        CREATE TABLE erased (id BLOB PRIMARY KEY) WITHOUT ROWID;
    """,
    )


@MIGRATIONS(name="004")
def _outputs(db: Database) -> None:
    for part in ("operations", "answers", "health"):
        _run(db, (resources.files(__name__) / f"004_{part}.sql").read_text())
