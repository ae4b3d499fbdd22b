"""Every node, as its own commands show it, held against the ledger."""

_NAMES_SOUGHT = 500


def faults(town, ledger, roll):
    return [
        *(f"HQ: {it}" for it in ledger.roll_faults(roll)),
        *message_faults(town, ledger, [town.hq, *town.shelters]),
        *(fault for it in town.shelters for fault in _shelter_faults(it, roll)),
        *(f"{it.name} holds a name" for it in town.ferries if _holds_a_name(it, ledger)),
        *(f"{it.name} complained: {it.complaints()}" for it in town.machines if it.complaints()),
    ]


def message_faults(town, ledger, machines):
    return [
        f"{it.name}: {fault}"
        for it in machines
        for fault in ledger.message_faults(it.tasuki("alert", "list", "--json"), town.calendar.hour)
    ]


def _shelter_faults(shelter, roll):
    """It knows who has moved on, and on a cloned card whom its twin took in."""
    here = {it["id"] for it in shelter.tasuki("roll", "list", "--json") if it["present"]}
    at_hq = (it for it in roll if shelter.name in (it["shelter"], *it["also_at"]))
    if differing := here ^ {it["id"] for it in at_hq if it["present"]}:
        yield f"{shelter.name} and HQ differ on {len(differing)} people, such as {min(differing)}"
    if waiting := shelter.tasuki("status", "--json")["waiting"]:
        yield f"{shelter.name} still waits to hear of {waiting} bundles"


def _holds_a_name(ferry, ledger):
    held = b"".join(it.read_bytes() for it in ferry.home.glob("tasuki.db*"))
    return any(it["name"].encode() in held for it in [*ledger.cards.values()][-_NAMES_SOUGHT:])
