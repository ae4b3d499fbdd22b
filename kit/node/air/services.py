"""The parts of `tasuki run` that use the air. A node that has none loads no numpy."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from msgspec.structs import replace

from kit.devices.streams import addresses
from kit.node.air import health
from kit.node.gateway.backlog import Backlog
from kit.node.home import Node
from kit.node.settings import CHANNEL, Settings, Tuner
from kit.words import Tell


def with_options(wanted: Settings, sources: Sequence[str], out: str | None) -> Settings:
    """A file in the settings is the home's; one that is typed is the shell's."""

    def placed(text: str, address: object) -> str:
        is_file = isinstance(address, addresses.File)
        return str(Path(addresses.expanded(text)).absolute()) if is_file else text

    typed = (Tuner(placed(it, addresses.source(it.replace(CHANNEL, "1")))) for it in sources)
    tuners = {it.source: it for it in (*typed, *wanted.tuners)}
    out = placed(out, addresses.sink(out)) if out else wanted.broadcast.out
    return replace(
        wanted, tuners=tuple(tuners.values()), broadcast=replace(wanted.broadcast, out=out)
    )


@contextmanager
def running(
    node: Node,
    wanted: Settings,
    tell: Tell,
    backlog: Backlog | None = None,
) -> Iterator[None]:
    if wanted.broadcast.out:
        node.require_role("air.senders_only", "hq", "gateway")
    parts: list[tuple[health.Kind, str]] = [("tuner", it.source) for it in wanted.tuners]
    parts += [("radio", wanted.radio.source), ("output", wanted.broadcast.out)]
    # Each checks its settings here, and starts below: one that is refused leaves no record.
    services = []
    if wanted.tuners:
        from kit.node.air import tuning

        services.append(tuning.running(node, wanted.tuners, tell))
    if wanted.radio.source:
        from kit.node.air import radio

        services.append(radio.running(node, wanted.radio, tell))
    if wanted.broadcast.out:
        from kit.node.air import sending

        services.append(sending.running(node, wanted.broadcast, tell, backlog))
    health.begin(node, [it for it in parts if it[1]])
    with ExitStack() as stack:
        for service in services:
            stack.enter_context(service)
        yield
