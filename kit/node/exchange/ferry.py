"""One exchange through a folder, both ways."""

import errno
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from dtn import durable, folder, forwarding
from dtn.bundle import Bundle, BundleError
from dtn.store import Item
from kit.node import failures, files, log
from kit.node.exchange import disowning, duties, inbox, outbox, upkeep
from kit.node.exchange.outbox import Service
from kit.node.gateway import homes, sorting
from kit.node.gateway.towns import Towns
from kit.node.home import Node
from kit.words import Refusal, phrase

# One transaction takes this much: few disk syncs, and the desk is never locked out for long.
_BATCH_BUNDLES = 200
_BATCH_BYTES = 4 * 2**20

Progress = Callable[[int, int], None]
# The key in each file that was read whole, while its size and time stay the same.
Seen = dict[tuple[Path, int, int], str]


@dataclass(frozen=True)
class Exchange:
    taken: int
    given: int
    refused: tuple[Refusal, ...]
    mended: tuple[Refusal, ...] = ()  # bad files whose bundle this node has, and wrote again
    cleared: int = 0  # files that were delivered or superseded, and so deleted
    is_unclaimed: bool = False  # a gateway could not tell whose folder it is, and left nothing


@dataclass
class Memory:
    """What need not be read again, while one folder stays."""

    seen: dict[str, Seen] = field(default_factory=dict)  # by HQ's ID, for each town that is there
    owners: sorting.Owners = field(default_factory=dict)


@dataclass(frozen=True)
class _Intake:
    """One town's half of an exchange."""

    node: Node
    taken: int
    there: dict[Path, str]
    refused: list[Refusal]
    mended: dict[Path, Refusal]
    thrown_out: list[Path]  # a revoked node's, of which the store keeps not even the key


def sync_folder(
    node: Node,
    path: Path,
    progress: Progress = lambda done, total: None,
    *,
    town: str | None = None,
) -> Exchange:
    """Take what is new from the folder, leave there what it lacks, and clear what is done with.

    A gateway does so for each town that has bundles there, or for the one that is named.
    """
    with Towns(node) as served:
        only = None if town is None else served.find(town)
        return sync_towns(served, path, progress, Memory(), only)


def sync_towns(
    served: Towns, path: Path, progress: Progress, memory: Memory, only: Node | None = None
) -> Exchange:
    carrier = folder.Folder(path)
    with files.naming(path):
        carrier.make()
        listing = carrier.listing()
    refused = [Refusal("ferry.newer_folder").about(part) for part in listing.newer]
    refused += [files.explain(error).about(part) for part, error in listing.unreadable.items()]
    is_shared = homes.is_shared(served.gateway)
    if is_shared:
        piles, strays = sorting.sort_files(served, listing.files, memory.owners)
        refused += strays
        if only is None and not listing.files and len(served) == 1:
            only = served.usual()
        piles = {only: piles.get(only, [])} if only else piles
    else:
        only, piles = served.gateway, {served.gateway: listing.files}
    _note(served.gateway, refused)
    memory.seen = {it.hq_id: memory.seen.get(it.hq_id, {}) for it in piles}

    @contextmanager
    def apart(town: Node, *troubles: type[Exception]) -> Iterator[None]:
        """One town's failing home must not stop the others."""
        try:
            yield
        except troubles as error:
            if not is_shared:
                raise
            refused.append(failures.explain(error, town.home))

    # Everything is taken before anything is left, so that a locked stick still brings it all.
    intakes = []
    for town, paths in piles.items():
        with apart(town, sqlite3.Error, OSError):
            intakes.append(_take(town, paths, memory.seen[town.hq_id], progress))
    # A file's claim to be a town's is not enough to be given all that the town has.
    claimed = [it for it in intakes if it.there or it.mended or it.node is only]
    taken, left = sum(it.taken for it in intakes), []
    try:
        for it in claimed:
            with apart(it.node, sqlite3.Error):
                left.append(_give(it, carrier, path, progress))
    except OSError as error:
        cause = files.explain(error).phrase
        raise Refusal("ferry.not_written", taken=taken, cause=cause).about(path) from error
    return Exchange(
        taken,
        sum(given for given, _ in left),
        (*refused, *(each for it in intakes for each in it.refused)),
        tuple(each for it in intakes for each in it.mended.values()),
        sum(cleared for _, cleared in left),
        is_unclaimed=not claimed,
    )


def _take(node: Node, paths: list[Path], seen: Seen, progress: Progress) -> _Intake:
    there, new, bad = _survey(node, paths, seen)
    taken, done, thrown_out = 0, 0, []
    for batch in _batches(new, bad):
        progress(done, len(new))
        outcomes = inbox.take_all(node, list(batch.values()))
        for (file, bundle), outcome in zip(batch.items(), outcomes, strict=True):
            if isinstance(outcome, Refusal):
                bad[file] = outcome
                continue
            there[file], taken = bundle.key, taken + outcome
            if bundle.key not in node.store and disowning.is_thrown_out(node, bundle.primary):
                thrown_out.append(file)
        done += len(batch)
    duties.answer_if_able(node, is_last_chance=True)
    upkeep.tidy(node)

    mendable = [file for file in bad if folder.claimed_key(file) in node.store]
    mended = {file: bad.pop(file).about(file) for file in mendable}
    refused = [refusal.about(file) for file, refusal in bad.items()]
    _note(node, [*refused, *mended.values()])
    return _Intake(node, taken, there, refused, mended, thrown_out)


def _give(
    intake: _Intake, carrier: folder.Folder, path: Path, progress: Progress
) -> tuple[int, int]:
    node, taken = intake.node, intake.taken
    given, cleared = _leave(intake, carrier, progress)
    if taken or given:
        with suppress(sqlite3.OperationalError):
            log.write(node, phrase("ferry.synced", folder=path, taken=taken, given=given))
    return given, cleared


def _note(node: Node, problems: list[Refusal]) -> None:
    if problems:
        with suppress(sqlite3.OperationalError), node.transaction():
            for problem in problems:
                log.refusal(node, problem)


def _survey(
    node: Node, paths: list[Path], seen: Seen
) -> tuple[dict[Path, str], list[Path], dict[Path, Refusal]]:
    """The known bundles that are whole there; the new files, in order; and the bad ones.

    Every file is read: a stick pulled too soon leaves files with the right name and size.
    """
    known, bad, before = {}, {}, dict(seen)
    new: dict[Path, tuple[int, int]] = {}
    seen.clear()
    for path in paths:
        try:
            stat = path.stat()
        except OSError:
            continue  # another node has just cleared it
        stamp = (path, stat.st_size, stat.st_mtime_ns)
        if before.get(stamp, "") in node.store:
            known[path] = seen[stamp] = before[stamp]
            continue
        try:
            bundle = _read(path)
        except Refusal as refusal:
            bad[path] = refusal
            continue
        seen[stamp] = bundle.key
        if bundle.key in node.store:
            known[path] = bundle.key
        else:
            new[path] = inbox.intake_order(node, bundle.primary)
    return known, sorted(new, key=new.__getitem__), bad


def _batches(paths: list[Path], bad: dict[Path, Refusal]) -> Iterator[dict[Path, Bundle]]:
    batch: dict[Path, Bundle] = {}
    size = 0
    for path in paths:
        try:
            batch[path] = _read(path)
        except Refusal as refusal:
            bad[path] = refusal
            continue
        size += len(batch[path].payload.data)
        if len(batch) >= _BATCH_BUNDLES or size >= _BATCH_BYTES:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch


def _leave(intake: _Intake, carrier: folder.Folder, progress: Progress) -> tuple[int, int]:
    """Returns how many files it wrote, and how many it cleared."""
    node, there, damaged = intake.node, intake.there, list(intake.mended)
    # Listed first, so that whatever replaces them is among the missing.
    spent = [file for file, key in there.items() if (it := node.store.entry(key)) and it.retired]
    spent += intake.thrown_out
    keys, given = set(there.values()), 0
    offered = node.store.offered()
    missing = [item for item in offered if item.key not in keys]
    files_of = {key: file for file, key in there.items()}
    held = [(it.priority, files_of[it.key]) for it in offered if it.key in keys]
    if missing or spent or damaged:
        progress(0, len(missing))
    durable.remove(damaged)
    for done, item in enumerate(missing, start=1):
        if bundle := node.store.outgoing(item.key, node.read_clock().uptime):
            _write(carrier, bundle, _ballast(spent, held, item))
            given += 1
        progress(done, len(missing))
    # Last, so that a stick pulled too soon has the old warning if it has not the new.
    durable.remove(spent)
    return given, sum(not file.exists() for file in spent)


def _ballast(spent: list[Path], held: list[tuple[int, Path]], item: Item) -> Iterator[list[Path]]:
    """What a full stick gives up for this: the spent, and then pictures that this node has."""
    yield spent
    for priority, file in reversed(held):
        if priority >= outbox.PRIORITY[Service.ATTACHMENTS] > item.priority:
            yield [file]


def _write(carrier: folder.Folder, bundle: Bundle, ballast: Iterator[list[Path]]) -> None:
    while True:
        try:
            return carrier.write(bundle)
        except OSError as error:
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            if not is_full or (shed := next(ballast, None)) is None:
                raise
            durable.remove(shed)


def _read(path: Path) -> Bundle:
    try:
        return forwarding.receive(folder.read(path))
    except BundleError as error:
        raise inbox.explain(error) from error
    except OSError as error:
        raise files.explain(error) from error
