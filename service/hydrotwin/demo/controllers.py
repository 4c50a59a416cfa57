"""The simulated plant's control system: an OPC UA server, and a Modbus station for the levels."""

from datetime import UTC
from typing import Any

import numpy as np
from asyncua import ua
from asyncua.server.server import Server
from numpy.typing import NDArray
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hydrotwin.demo.tag_map import NAMESPACE, Ports, split_signals
from hydrotwin_schemas.plant import Plant


class Controllers:
    def __init__(self, plant: Plant) -> None:
        columns = {name: i for i, name in enumerate(plant.signals)}
        by_opcua, by_modbus = split_signals(plant)
        self._tags = {name: columns[name] for name in by_opcua}
        self._polled = [columns[name] for name in by_modbus]
        self._nodes: dict[int, ua.NodeId] = {}
        self._registers: list[int] = []
        self._opcua: Any = None
        self._modbus: Any = None

    async def start(
        self, host: str, ports: Ports, t: float, readings: NDArray[np.float64]
    ) -> Ports:
        """Returns the ports that were taken, where 0 asked for any."""
        self._opcua = Server()
        await self._opcua.init()
        self._opcua.set_endpoint(f"opc.tcp://{host}:{ports.opcua}")
        self._opcua.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        namespace = await self._opcua.register_namespace(NAMESPACE)
        folder = await self._opcua.nodes.objects.add_folder(namespace, "Plant")
        for name, column in self._tags.items():
            node_id, title = (
                ua.NodeId(ua.String(name), namespace),
                ua.QualifiedName(name, namespace),
            )
            self._nodes[column] = (await folder.add_variable(node_id, title, 0.0)).nodeid
        await self.publish(t, readings)
        await self._opcua.start()
        count = max(len(self._registers), 1)
        block = SimData(0, count=count, datatype=DataType.REGISTERS, readonly=True)
        device = SimDevice(id=1, simdata=[block], action=self._fill_registers)
        self._modbus = ModbusTcpServer(device, address=(host, ports.modbus))
        await self._modbus.serve_forever(background=True)
        return Ports(self._opcua.bserver.port, self._modbus.transport.sockets[0].getsockname()[1])

    async def publish(self, t: float, readings: NDArray[np.float64]) -> None:
        floats = readings[self._polled].astype(">f4").tobytes()
        self._registers = np.frombuffer(floats, ">u2").tolist()
        when = ua.DateTime.fromtimestamp(t, UTC)
        for column, node in self._nodes.items():
            value = ua.Variant(float(readings[column]), ua.VariantType.Double)
            stamped = ua.DataValue(value, SourceTimestamp=when, ServerTimestamp=when)
            await self._opcua.write_attribute_value(node, stamped)

    async def _fill_registers(
        self, code: int, first: int, address: int, count: int, registers: list[int], written: object
    ) -> None:
        registers[: len(self._registers)] = self._registers

    async def stop(self) -> None:
        await self._modbus.shutdown()
        await self._opcua.stop()
