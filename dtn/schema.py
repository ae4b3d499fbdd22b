"""The store's tables. The owner runs each script once, in order, among its own migrations."""

# A released script never changes: add the next number.
SCHEMA_1 = """
CREATE TABLE bundles (
    key TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    destination TEXT NOT NULL,
    subject TEXT NOT NULL,
    priority INTEGER NOT NULL,
    retired INTEGER NOT NULL DEFAULT 0,
    boot TEXT NOT NULL,
    uptime_ms INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX bundles_by_subject ON bundles (subject);
CREATE INDEX bundles_by_destination ON bundles (destination);
"""

# The bytes move to a table of their own, since SQLite rewrites a whole row to change any of it.
SCHEMA_2 = """
ALTER TABLE bundles RENAME TO bundles_1;
CREATE TABLE bundles (
    serial INTEGER PRIMARY KEY AUTOINCREMENT,
    key TEXT NOT NULL UNIQUE,
    source TEXT NOT NULL,
    destination TEXT NOT NULL,
    subject TEXT NOT NULL,
    priority INTEGER NOT NULL,
    lane INTEGER,
    created INTEGER NOT NULL,
    size INTEGER NOT NULL,
    boot TEXT NOT NULL,
    uptime_ms INTEGER NOT NULL,
    content INTEGER
);
CREATE TABLE contents (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE pieces (
    key TEXT NOT NULL,
    start INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (key, start)
);
INSERT INTO contents SELECT rowid, data FROM bundles_1;
INSERT INTO bundles
    SELECT rowid, key, source, destination, subject, priority,
        CASE WHEN NOT retired THEN priority / 10 END, 0, length(data), boot, uptime_ms, rowid
    FROM bundles_1;
DROP TABLE bundles_1;
CREATE INDEX bundles_by_subject ON bundles (subject);
CREATE INDEX bundles_by_destination ON bundles (destination);
CREATE INDEX bundles_on_offer ON bundles (lane, key, priority) WHERE lane IS NOT NULL;
CREATE INDEX bundles_retired ON bundles (size) WHERE lane IS NULL AND content IS NOT NULL;
"""
