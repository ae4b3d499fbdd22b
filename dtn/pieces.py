"""The beginnings of large payloads, kept so that any later contact can bring the rest."""

import sqlite3

# Peers that each leave a different beginning must not fill the disk. The stalest goes first.
MAX_UNFINISHED = 16


class Pieces:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def held(self, key: str) -> int:
        """How many bytes are here, from the first on."""
        query = "SELECT start + length(data) FROM pieces WHERE key = ? ORDER BY start DESC LIMIT 1"
        return sum(end for (end,) in self._execute(query, [key]))

    def append(self, key: str, data: bytes) -> None:
        if not (start := self.held(key)):
            for stale in self.unfinished()[: -MAX_UNFINISHED + 1]:
                self.discard(stale)
        self._execute("INSERT INTO pieces VALUES (?, ?, ?)", [key, start, data])

    def read(self, key: str) -> bytes:
        rows = self._execute("SELECT data FROM pieces WHERE key = ? ORDER BY start", [key])
        return b"".join(data for (data,) in rows)

    def discard(self, key: str) -> None:
        self._execute("DELETE FROM pieces WHERE key = ?", [key])

    def unfinished(self) -> list[str]:
        """Their keys, the stalest first."""
        rows = self._execute("SELECT key FROM pieces GROUP BY key ORDER BY max(rowid)")
        return [key for (key,) in rows]
