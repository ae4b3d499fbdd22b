"""A stand-in for BlueZ, on a D-Bus of its own.

with bluez.running() as radio:
    ...  # start a listener, here or elsewhere, with DBUS_SYSTEM_BUS_ADDRESS=radio.address
    radio.wait_until_scanning()
    radio.advertise(bluez.ibeacon(UUID, 1, 2), rssi=-60)
"""

import asyncio
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import UUID

from dbus_fast import Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

from tests import needs

PATIENCE = 30
HCI0 = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
OBJECTS, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
# It names no folder of services, so this bus can start nothing of the machine's.
CONFIG = """<busconfig>
  <listen>unix:dir={folder}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


def ibeacon(uuid, major, minor):
    """Manufacturer data."""
    return {
        0x004C: b"\x02\x15" + UUID(uuid).bytes + major.to_bytes(2) + minor.to_bytes(2) + b"\xc5"
    }


def eddystone(namespace, instance):
    """Service data."""
    return {"0000feaa-0000-1000-8000-00805f9b34fb": bytes.fromhex(f"00e7{namespace}{instance}0000")}


@contextmanager
def empty_bus():
    """The address of a bus with no BlueZ on it."""
    program = needs.program("dbus-daemon", "dbus-daemon")
    with tempfile.TemporaryDirectory() as folder:  # pytest's are too long for a socket's name
        config = Path(folder, "bus.conf")
        config.write_text(CONFIG.format(folder=folder))
        command = [program, f"--config-file={config}", "--nofork", "--nosyslog", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            try:
                address = daemon.stdout.readline().strip()
                assert address, "an empty address would mean the machine's own bus"
                yield address
            finally:
                daemon.kill()


@contextmanager
def running(**options):
    with ExitStack() as stack:
        radio = BlueZ(stack.enter_context(empty_bus()), **options)
        stack.callback(radio.close)
        radio.end_bus = stack.close
        yield radio


class BlueZ:
    """`refusal` names a D-Bus error with which to answer StartDiscovery."""

    def __init__(self, address, *, adapter=True, powered=True, roles=("central",), refusal=None):
        self.address, self.filter, self._refusal = address, {}, refusal
        self.scanning = threading.Event()
        self._objects, self._scanner = {}, None
        if adapter:
            self._objects[HCI0] = {
                ADAPTER: {
                    "Powered": Variant("b", powered),
                    "Discovering": Variant("b", False),
                    "Roles": Variant("as", list(roles)),
                }
            }
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._run(self._connect())

    def wait_until_scanning(self):
        assert self.scanning.wait(PATIENCE), "nobody started a scan"

    def advertise(self, manufacturer_data=None, service_data=None, *, rssi=-60, sender=1):
        """One packet, lost unless a scan is on. `sender` is the Bluetooth address, as a number."""
        payload = {
            name: Variant(signature, {key: Variant("ay", value) for key, value in data.items()})
            for name, signature, data in (
                ("ManufacturerData", "a{qv}", manufacturer_data),
                ("ServiceData", "a{sv}", service_data),
            )
            if data
        }
        self._run(self._advertise(sender, payload | {"RSSI": Variant("n", rssi)}))

    def lose_signal(self, sender=1):
        """BlueZ withdraws the strength of a device that it still remembers."""
        self._run(self._change(_path(sender), DEVICE, {}, ["RSSI"]))

    def power_off(self):
        off = {"Powered": Variant("b", False), "Discovering": Variant("b", False)}
        self._run(self._change(HCI0, ADAPTER, off))

    def reset(self):
        """The scan is forgotten, as when the adapter is quickly plugged in again."""
        self._run(self._change(HCI0, ADAPTER, {"Discovering": Variant("b", False)}))

    def stall(self):
        """Nothing more is heard until a scan is started anew, though BlueZ says one is on."""
        self.scanning.clear()

    def unplug(self):
        self._run(self._unplug())

    def clients(self):
        """How many others are connected to the bus."""
        ask = Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "ListNames")
        return sum(name.startswith(":") for name in self._run(self._call(ask)).body[0]) - 1

    def close(self):
        """Leaves the bus without a word, as in a crash."""
        if not self._loop.is_closed():
            self._run(self._disconnect())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE)

    async def _connect(self):
        self._bus = await MessageBus(bus_address=self.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")

    async def _disconnect(self):
        self._bus.disconnect()
        with suppress(OSError, EOFError):
            await self._bus.wait_for_disconnect()

    async def _call(self, message):
        return await self._bus.call(message)

    def _answer(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects])
        if call.path not in self._objects:
            return Message.new_error(call, "org.freedesktop.DBus.Error.UnknownObject", call.path)
        match call.member:
            case "GetAll":
                held = self._objects[call.path][call.body[0]]
                return Message.new_method_return(call, "a{sv}", [held])
            case "SetDiscoveryFilter":
                self.filter = unpack_variants(call.body[0])
            case "StartDiscovery" if self._refusal:
                return Message.new_error(call, self._refusal, "refused")
            case "StartDiscovery" if self._scanner == call.sender:
                return Message.new_error(call, "org.bluez.Error.InProgress", "already in progress")
            case "StopDiscovery" if self._scanner != call.sender:
                return Message.new_error(call, "org.bluez.Error.Failed", "No discovery started")
            case "StartDiscovery":
                self._scanner = call.sender
                self._objects[HCI0][ADAPTER]["Discovering"] = Variant("b", True)
                self.scanning.set()
            case "StopDiscovery":
                self._scanner = None
                self._objects[HCI0][ADAPTER]["Discovering"] = Variant("b", False)
                self.scanning.clear()
            case _:
                return None
        return Message.new_method_return(call)

    async def _advertise(self, sender, heard):
        if not self.scanning.is_set():
            return
        path = _path(sender)
        if path not in self._objects:
            fixed = {
                "Address": Variant("s", sender.to_bytes(6).hex(":").upper()),
                "Alias": Variant("s", sender.to_bytes(6).hex("-").upper()),
                "Adapter": Variant("o", HCI0),
            }
            self._objects[path] = {DEVICE: fixed | heard}
            added = [path, self._objects[path]]
            await self._signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", added)
            return
        if not self.filter.get("DuplicateData"):
            known = self._objects[path][DEVICE]
            heard = {name: value for name, value in heard.items() if known.get(name) != value}
        if heard:
            await self._change(path, DEVICE, heard)

    async def _change(self, path, interface, changed, withdrawn=()):
        held = self._objects[path][interface]
        held.update(changed)
        for name in withdrawn:
            del held[name]
        if "Discovering" in changed:
            self._scanner = None
            self.scanning.clear()
        body = [interface, changed, list(withdrawn)]
        await self._signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body)

    async def _unplug(self):
        self.scanning.clear()
        while self._objects:
            path, interfaces = self._objects.popitem()
            await self._signal("/", OBJECTS, "InterfacesRemoved", "oas", [path, list(interfaces)])

    async def _signal(self, *parts):
        await self._bus.send(Message.new_signal(*parts))


def _path(sender):
    return f"{HCI0}/dev_{sender.to_bytes(6).hex('_').upper()}"
