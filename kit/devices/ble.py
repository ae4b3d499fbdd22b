"""Bluetooth advertisements, through bleak and BlueZ. No address or name leaves this file."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from kit.words import Refusal

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData
    from dbus_fast.aio import MessageBus

# Manufacturer data by company, service data by UUID, and the signal in dBm.
Heard = Callable[[dict[int, bytes], dict[str, bytes], int], None]

_POLL_SECONDS = 0.1
# bleak does not say when its adapter or BlueZ has gone, so we ask this often.
_CHECK_SECONDS = 1.0
# BlueZ answers at once unless it has hung, or is only now being started.
_ANSWER_SECONDS = 10
# A scan can die while BlueZ says that it is on. Beginning an idle one again costs nothing.
_SILENCE_SECONDS = 20.0
# What HCI can report. bleak gives -127 for a device that BlueZ remembers but has not just heard.
_SIGNALS = range(-126, 21)

_ADAPTER = "org.bluez.Adapter1"
_DENIALS = ("AccessDenied", "NotAuthorized", "NotPermitted")
_ABSENCES = ("ServiceUnknown", "NameHasNoOwner", "NoReply", "Spawn.", "systemd1.", "TimedOut")


def listen(heard: Heard, ready: Callable[[], None], stop: threading.Event) -> None:
    """Blocks until `stop` is set. The callbacks run on this thread, and what they raise ends it."""
    asyncio.run(_listen(heard, ready, stop))


async def _listen(heard: Heard, ready: Callable[[], None], stop: threading.Event) -> None:
    from bleak import BleakScanner
    from bleak.exc import BleakError

    # Their logs quote whole messages, with the address of every phone that passes.
    for library in ("bleak", "dbus_fast"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    # `heard` may wait or raise. Called by the bus, it would time BlueZ out, or be swallowed.
    reports: asyncio.Queue[AdvertisementData] = asyncio.Queue()

    def detected(_: BLEDevice, data: AdvertisementData) -> None:
        scanner._backend.seen_devices.clear()  # or it holds the last words of every device
        if data.rssi in _SIGNALS:
            reports.put_nowait(data)

    async def end_scan() -> None:
        if bus.connected:  # writing to a dead bus prints a traceback
            await _quietly(scanner.stop)

    async with AsyncExitStack() as stack:
        async with _refusing():
            bus = await stack.enter_async_context(_system_bus())
            adapter = _chosen(await _adapters(bus))
            scanner = BleakScanner(
                detected,
                bluez={
                    "adapter": adapter.rpartition("/")[2],
                    # Given a floor for the signal, Linux also stops the chip from hiding repeats.
                    "filters": {"DuplicateData": True, "RSSI": _SIGNALS.start},
                },
            )
            stack.push_async_callback(_release_bleak)
            await scanner.start()
            stack.push_async_callback(end_scan)
        ready()
        checked_at = heard_at = time.monotonic()
        while not stop.is_set():
            if data := await _next(reports):
                heard(data.manufacturer_data, data.service_data, data.rssi)
                heard_at = time.monotonic()
            if (now := time.monotonic()) - checked_at >= _CHECK_SECONDS:
                checked_at = now
                async with _refusing():
                    await _check(bus, adapter)
                    if now - heard_at >= _SILENCE_SECONDS:
                        heard_at = now
                        with suppress(BleakError):  # BlueZ may have forgotten whose scan it is
                            await scanner.stop()
                        await scanner.start()


async def _next(reports: asyncio.Queue[AdvertisementData]) -> AdvertisementData | None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_POLL_SECONDS):
            return await reports.get()
    return None


@asynccontextmanager
async def _system_bus() -> AsyncIterator[MessageBus]:
    from bleak.backends.bluezdbus.utils import get_dbus_authenticator
    from dbus_fast import BusType
    from dbus_fast.aio import MessageBus

    bus = MessageBus(bus_type=BusType.SYSTEM, auth=get_dbus_authenticator())
    await bus.connect()
    try:
        yield bus
    finally:
        await _hang_up(bus)


async def _ask(bus: MessageBus, path: str, interface: str, member: str, *texts: str) -> Any:
    from bleak.backends.bluezdbus.utils import assert_reply
    from dbus_fast import Message, unpack_variants

    if not bus.connected:
        raise ConnectionResetError
    interface = f"org.freedesktop.DBus.{interface}"
    reply = await bus.call(
        Message("org.bluez", path, interface, member, signature="s" * len(texts), body=list(texts))
    )
    assert_reply(reply)
    return unpack_variants(reply.body[0])


async def _adapters(bus: MessageBus) -> dict[str, dict[str, Any]]:
    objects = await _ask(bus, "/", "ObjectManager", "GetManagedObjects")
    return {path: held[_ADAPTER] for path, held in objects.items() if _ADAPTER in held}


def _chosen(adapters: Mapping[str, Mapping[str, Any]]) -> str:
    able = sorted(
        path for path, it in adapters.items() if "central" in it.get("Roles", ["central"])
    )
    if not able:
        raise Refusal("device.no_adapter")
    for path in able:
        if adapters[path].get("Powered"):
            return path
    raise Refusal("device.adapter_off")


async def _check(bus: MessageBus, adapter: str) -> None:
    state = await _ask(bus, adapter, "Properties", "GetAll", _ADAPTER)
    if not state.get("Powered"):
        raise Refusal("device.adapter_off")
    if not state.get("Discovering"):  # it was replugged or restarted between two checks
        raise Refusal("device.adapter_lost")


@asynccontextmanager
async def _refusing() -> AsyncIterator[None]:
    from bleak.exc import BleakDBusError, BleakError
    from dbus_fast import AuthError, DBusFastError

    try:
        async with asyncio.timeout(_ANSWER_SECONDS):
            yield
    except TimeoutError as error:
        raise Refusal("device.no_bluez") from error
    except (AuthError, PermissionError) as error:
        raise Refusal("device.bluetooth_denied") from error
    except (OSError, EOFError, DBusFastError) as error:
        raise Refusal("device.no_dbus") from error
    except BleakDBusError as error:
        raise _explained(error.dbus_error) from error
    except BleakError as error:
        raise Refusal("device.adapter_lost") from error


def _explained(name: str) -> Refusal:
    if any(word in name for word in _DENIALS):
        return Refusal("device.bluetooth_denied")
    if any(word in name for word in _ABSENCES):
        return Refusal("device.no_bluez")
    if name.endswith("NotReady"):
        return Refusal("device.adapter_off")
    if name.endswith(("UnknownObject", "UnknownMethod", "UnknownInterface")):
        return Refusal("device.adapter_lost")
    return Refusal("device.bluetooth_failed", detail=name)


async def _release_bleak() -> None:
    """bleak has no way to close its connection, or to drop its copy of BlueZ's devices."""
    from bleak.backends.bluezdbus import manager

    with suppress(AttributeError, KeyError):
        if bus := manager._global_instances.pop(asyncio.get_running_loop())._bus:
            await _hang_up(bus)


async def _hang_up(bus: MessageBus) -> None:
    bus.disconnect()
    await _quietly(bus.wait_for_disconnect)


async def _quietly(step: Callable[[], Awaitable[object]]) -> None:
    """Tidying up fails when Bluetooth has gone, and must not hide why."""
    with suppress(Exception):
        async with asyncio.timeout(_CHECK_SECONDS):
            await step()
