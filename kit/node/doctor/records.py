"""What a home keeps: its database, its keys, and HQ's backup."""

import sqlite3
import stat
from datetime import timedelta

from kit.devices import mounts
from kit.node import clock, failures
from kit.node.gateway import homes, terms, towns
from kit.node.home import DATABASE, Node, key_files
from kit.node.membership import succession
from kit.node.places import tallies
from kit.node.reporting import reports
from kit.node.rolls import pass_keys
from kit.words import Phrase, Refusal, phrase

# While people are sheltering, and otherwise: the yearly drill makes one.
_BACKUP_IN_USE, _BACKUP_AT_REST = timedelta(days=1), timedelta(days=366)


def look_at_database(node: Node) -> Phrase | None:
    if node.db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        raise Refusal("home.database_damaged").about(node.home)
    # Its writers take turns through shared memory, which a second machine cannot see.
    return phrase("doctor.on_share", home=node.home) if mounts.is_remote(node.home) else None


def look_at_keys(node: Node) -> Phrase | None:
    """Opening the home has shown that they belong together."""
    # A shared gateway's other towns go on, so `troubles_of_towns` tells of that.
    if node.id in node.roster.revoked and not homes.is_shared(node):
        raise Refusal("doctor.revoked")
    if doubled := reports.clone_warnings(node):
        raise Refusal.of(doubled[0])
    is_enterable = node.home.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    for path in (*key_files(node.home), node.home / DATABASE) if is_enterable else ():
        if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise Refusal("doctor.not_private", file=path, home=node.home)
    lacks_pass_key = node.member.role == "shelter" and not pass_keys.held(node)
    return phrase("pass.no_key") if lacks_pass_key else None


def troubles_of_towns(gateway: Node) -> list[Phrase]:
    """One for each town that a gateway cannot serve as it should."""
    with towns.Towns(gateway) as served:
        found = [it.phrase for it in served.troubles.values()]
        for town in served:
            name, area = towns.name_of(town), terms.read(town).area
            try:
                if town.id in town.roster.revoked:
                    raise Refusal("carriers.revoked", area=area)
                if town is not gateway:
                    look_at_database(town)
                    look_at_keys(town)
            except (Refusal, OSError, sqlite3.Error) as error:
                cause = failures.explain(error, town.home).phrase
                found.append(phrase("gateway.of_town", town=name, said=cause))
    return found


def look_at_backup(node: Node) -> Phrase | None:
    from kit.node.membership import backups  # slow to import

    if troubles := succession.troubles(node):
        if succession.is_superseded(node):
            raise Refusal.of(troubles[0])
        return troubles[0]
    if (made := backups.last_made(node)) is None:
        return phrase("doctor.no_backup")
    lasts = _BACKUP_IN_USE if tallies.count_present(node) else _BACKUP_AT_REST
    is_old = node.now().wall - made > lasts
    return phrase("doctor.old_backup", at=clock.minute(made)) if is_old else None
