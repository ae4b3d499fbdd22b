"""Who may use a backbone."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dtn import durable
from kit.node import files
from kit.node.backbone import folders
from kit.node.backbone.folders import Backbone
from kit.node.membership import introducing
from kit.trust import ticket_files
from kit.trust.introductions import Party
from kit.words import Refusal, typed


@dataclass(frozen=True)
class Applicants:
    parties: list[Party]
    refused: list[Refusal]


def consider(backbone: Backbone, introductions: Iterable[Path]) -> Applicants:
    """Who could be admitted. Of two that claim one area in one call, neither is."""
    read, refused = dict[Party, Path](), []
    for path in introductions:
        try:
            read[introducing.read_party(path)] = path
        except Refusal as refusal:
            refused.append(refusal)
    clashes = _clashes(backbone.parties, list(read))
    refused += [refusal.about(read[party]) for party, refusal in clashes.items()]
    return Applicants([it for it in read if it not in clashes], refused)


def admit(folder: Path, parties: Sequence[Party], out: Path) -> list[Path]:
    """Writes each one's ticket in `out`. One that is admitted already gets a new ticket."""
    with folders.changing(folder) as backbone:
        for refusal in _clashes(backbone.parties, parties).values():
            raise refusal
        issuer, servers = backbone.issuer(), [it.address for it in backbone.servers]
        issued = [ticket_files.issue(issuer, it, servers, backbone.consumer(it)) for it in parties]
        with files.naming(out):
            durable.make_directory(out)
        paths = [out / f"{it.area or it.role}-{it.id}.ticket" for it in parties]
        for path, data in zip(paths, issued, strict=True):
            files.save(path, data)
        by_id = {it.id: it for it in (*backbone.parties, *parties)}
        folders.save(replace(backbone, parties=list(by_id.values())))
    return paths


def find(backbone: Backbone, wanted: str) -> Party:
    """By name, area, or the beginning of its fingerprint, as its ID is."""
    folded = typed.fold(wanted)
    found = [it for it in backbone.parties if folded and folded in (typed.fold(it.name), it.area)]
    found = found or typed.by_id(wanted, backbone.parties, lambda it: it.fingerprint)
    if not found:
        raise Refusal("backbone.unknown_party", party=wanted)
    if len(found) > 1:
        raise Refusal(
            "backbone.ambiguous_party", party=wanted, ids=", ".join(it.id for it in found)
        )
    return found[0]


def expel(folder: Path, party_id: str) -> None:
    with folders.changing(folder) as backbone:
        rest = [it for it in backbone.parties if it.id != party_id]
        folders.save(replace(backbone, parties=rest))


def _clashes(admitted: Sequence[Party], applying: Sequence[Party]) -> dict[Party, Refusal]:
    """No two may share an ID, nor two HQs an area. A party may come again under a new name."""
    claimants = defaultdict[str, list[Party]](list)
    for party in (*admitted, *applying):
        for claim in _claims(party):
            claimants[claim].append(party)
    standing, clashes = set(map(_essence, admitted)), {}
    for party in (it for it in applying if _essence(it) not in standing):
        rivals = (it for claim in _claims(party) for it in claimants[claim])
        if rival := next((it for it in rivals if _essence(it) != _essence(party)), None):
            named = {"name": rival.name, "id": rival.id}
            if rival.id == party.id:
                clashes[party] = Refusal("backbone.same_id", **named)
            else:
                cause = "area_taken" if _essence(rival) in standing else "area_claimed"
                clashes[party] = Refusal(f"backbone.{cause}", area=party.area, **named)
    return clashes


def _claims(party: Party) -> tuple[str, ...]:
    return (party.id, party.area) if party.role == "hq" else (party.id,)


def _essence(party: Party) -> tuple[str, ...]:
    return party.fingerprint, party.role, party.area
