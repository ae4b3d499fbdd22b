"""Whatever went wrong, in words for a user."""

import sqlite3
from pathlib import Path

from kit.node import database, files
from kit.words import Refusal


def explain(error: Exception, home: Path) -> Refusal:
    match error:
        case Refusal():
            return error
        case OSError():
            return files.explain(error).about(error.filename or home)
        case sqlite3.Error():
            return database.explain(error).about(home)
    return Refusal("cli.bug", detail=repr(error))
