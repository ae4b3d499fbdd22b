"""One exchange through a folder, both ways."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dtn import folder, forwarding
from dtn.bundle import Bundle, BundleError
from kit.node import files, inbox, log
from kit.node.home import Node
from kit.words import Refusal, phrase

# One transaction takes this many: few disk syncs, and the desk is never locked out for long.
_BATCH = 200

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Exchange:
    taken: int
    given: int
    refused: tuple[Refusal, ...]
    mended: tuple[Refusal, ...]  # bad files whose bundle this node has, and wrote again


def sync_folder(node: Node, path: Path, progress: Progress = lambda done, total: None) -> Exchange:
    """Take what is new from the folder, then leave there what it lacks."""
    carrier = folder.Folder(path)
    with files.naming(path):
        carrier.make()
        listing = carrier.listing()
    refused = [Refusal("ferry.newer_folder").about(part) for part in listing.newer]
    refused += [files.explain(error).about(part) for part, error in listing.unreadable.items()]

    there, new, bad = _survey(node, listing.files)
    taken = 0
    for start in range(0, len(new), _BATCH):
        with node.transaction():
            for file in new[start : start + _BATCH]:
                try:
                    bundle = _read(file)
                    taken += inbox.take(node, bundle)
                    there.add(bundle.key)
                except Refusal as refusal:
                    bad[file] = refusal
        progress(min(start + _BATCH, len(new)), len(new))
    inbox.answer(node)

    mendable = [file for file in bad if folder.claimed_key(file) in node.store]
    mended = [bad.pop(file).about(file) for file in mendable]
    refused += [refusal.about(file) for file, refusal in bad.items()]
    with node.transaction():
        for problem in (*refused, *mended):
            log.refusal(node, problem)

    missing = [key for key in node.store.offered() if key not in there]
    try:
        for file in mendable:
            with suppress(OSError):  # then it is met again, and the good copy stands beside it
                file.unlink()
        for done, key in enumerate(missing, start=1):
            carrier.write(node.store.outgoing(key, node.read_clock().uptime))
            progress(done, len(missing))
    except OSError as error:
        cause = files.explain(error).phrase
        raise Refusal("ferry.not_written", taken=taken, cause=cause).about(path) from error
    if taken or missing:
        log.write(node, phrase("ferry.synced", folder=path, taken=taken, given=len(missing)))
    return Exchange(taken, len(missing), tuple(refused), tuple(mended))


def _survey(node: Node, paths: list[Path]) -> tuple[set[str], list[Path], dict[Path, Refusal]]:
    """The known bundles that are whole there; the new files, in order; and the bad ones.

    Every file is read: a stick pulled too soon leaves files with the right name and size.
    """
    known, bad = set(), {}
    new: dict[Path, tuple[int, int]] = {}
    for path in paths:
        try:
            bundle = _read(path)
        except Refusal as refusal:
            bad[path] = refusal
            continue
        if bundle.key in node.store:
            known.add(bundle.key)
        else:
            new[path] = inbox.intake_order(node, bundle.primary)
    return known, sorted(new, key=new.__getitem__), bad


def _read(path: Path) -> Bundle:
    try:
        return forwarding.receive(folder.read(path))
    except BundleError as error:
        raise inbox.explain(error) from error
    except OSError as error:
        raise files.explain(error) from error
