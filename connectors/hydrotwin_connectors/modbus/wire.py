"""One connection to a Modbus server or serial line. It has the four read functions and no other."""

import asyncio
from collections.abc import Sequence

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException

from hydrotwin_connectors.acquisition.link import LinkDown, network_trouble, quieten
from hydrotwin_connectors.modbus.registers import Block
from hydrotwin_schemas.modbus_source import BIT_TABLES, ModbusSource

_EXCEPTIONS = {
    1: "the device has no such table",
    2: "the device has no such address",
    3: "the device refuses the request's size",
    4: "the device reports a failure",
}
_BUSY = (5, 6)
_GATEWAY = (10, 11)


class Refused(Exception):
    """The device answered that it will not give these addresses."""


class Busy(Exception):
    """The device answered that it cannot just now."""


class Unanswered(Exception):
    """No usable reply came in time. One may still be on its way."""


class Wire:
    def __init__(self, settings: ModbusSource) -> None:
        quieten("pymodbus")
        self._settings = settings
        self._client: ModbusBaseClient | None = None
        line = settings.serial
        self.place = line.port if line else f"{settings.host}:{settings.port}"
        # RTU frames are told apart by 3.5 characters of silence, and at least 1.75 ms.
        self._silence = max(3.5 * 11 / line.baud, 0.00175) if line else 0.0
        self._character = 11 / line.baud if line else 0.0

    async def open(self) -> None:
        """Many devices hang up on an idle connection, which is no outage if they take a new one."""
        if self._client is not None and self._client.connected:
            return
        self.close()
        client, timeout = self._new_client(), self._settings.timeout
        try:
            # The library's own `connect` hides why it failed.
            async with asyncio.timeout(timeout):
                await client.ctx.call_create()
        except OSError as error:
            raise LinkDown(f"{self.place}: {network_trouble(error, timeout)}") from None
        except Exception as error:  # pyserial passes on what termios raises
            raise LinkDown(f"{self.place} cannot be set up: {error}") from None
        self._client = client
        for _ in range(2):  # a serial port is ready two turns of the loop later
            await asyncio.sleep(0)

    def _new_client(self) -> ModbusBaseClient:
        """Reconnecting and retrying are done here, where late replies are handled."""
        settings, line = self._settings, self._settings.serial
        if line is None:
            return AsyncModbusTcpClient(
                settings.host or "",
                port=settings.port,
                framer=FramerType.RTU if settings.rtu else FramerType.SOCKET,
                reconnect_delay=0,
                retries=0,
            )
        return AsyncModbusSerialClient(
            line.port,
            baudrate=line.baud,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            reconnect_delay=0,
            retries=0,
        )

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    async def read(self, device: int, block: Block) -> Sequence[int]:
        await self.open()
        client, bits = self._client, block.table in BIT_TABLES
        assert client is not None
        function = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "input": client.read_input_registers,
            "holding": client.read_holding_registers,
        }[block.table]
        characters = 13 + (block.count / 8 if bits else 2 * block.count)
        timeout = self._settings.timeout + characters * self._character
        client.ctx.comm_params.timeout_connect = timeout
        await asyncio.sleep(self._silence)
        try:
            reply = await function(block.start, count=block.count, device_id=device)
        except ModbusException:
            silence = f"no answer within {self._settings.timeout:g} s"
            raise self._give_up(silence if client.connected else "it hangs up") from None
        if reply.isError():
            raise _exception(reply.exception_code)
        words = [int(bit) for bit in reply.bits] if bits else reply.registers
        if len(words) != (-(-block.count // 8) * 8 if bits else block.count):
            raise self._give_up("a reply of the wrong length")
        return words

    def _give_up(self, reason: str) -> Unanswered:
        """A reply that is still on its way cannot reach a new connection."""
        if self._settings.serial is None:
            self.close()
        return Unanswered(reason)


def _exception(code: int) -> Exception:
    if code in _BUSY:
        return Busy()
    if code in _GATEWAY:
        return Unanswered("the gateway gets no answer from it")
    return Refused(_EXCEPTIONS.get(code, f"the device answers with exception {code}"))
