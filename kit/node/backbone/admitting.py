"""Who may use a backbone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dtn import durable
from kit.node import files, introducing
from kit.node.backbone import folders
from kit.node.backbone.folders import Backbone
from kit.trust import certificates, ticket_files
from kit.trust.introductions import Party
from kit.trust.ticket_files import Ticket
from kit.words import Refusal, typed

_SHORTEST_PREFIX = 4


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
        issuer, servers = backbone.issuer(), tuple(it.address for it in backbone.servers)
        authority_pem = certificates.to_pem(backbone.authority).decode()
        with files.naming(out):
            durable.make_directory(out)
        paths = [out / f"{it.area or it.role}-{it.id}.ticket" for it in parties]
        for party, path in zip(parties, paths, strict=True):
            pem = certificates.to_pem(issuer.for_party(party)).decode()
            files.save(path, ticket_files.encode(Ticket(servers, authority_pem, pem), issuer.key))
        by_id = {it.id: it for it in (*backbone.parties, *parties)}
        folders.save(replace(backbone, parties=list(by_id.values())))
    return paths


def find(backbone: Backbone, wanted: str) -> Party:
    """By name, area, ID or its beginning."""
    folded = typed.fold(wanted)
    found = [it for it in backbone.parties if folded and folded in (typed.fold(it.name), it.area)]
    if not found and len(folded) >= _SHORTEST_PREFIX:
        found = [it for it in backbone.parties if it.id.startswith(folded)]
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
    prints = {it: it.fingerprint for it in (*admitted, *applying)}
    ids = {it: it.id for it in prints}
    clashes = {}
    for party in applying:
        for other in admitted if party in admitted else prints:
            is_same = (prints[other], other.role, other.area) == (
                prints[party],
                party.role,
                party.area,
            )
            if ids[other] == ids[party] and not is_same:
                cause = "backbone.same_id"
            elif party.role == other.role == "hq" and party.area == other.area and not is_same:
                cause = "backbone.area_taken" if other in admitted else "backbone.area_claimed"
            else:
                continue
            clashes[party] = Refusal(cause, name=other.name, id=ids[other], area=party.area)
            break
    return clashes
