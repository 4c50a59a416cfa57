from itertools import count

import pytest

from tests.support.peers import LibModbus, NodeOpcUa, build_modbus_server, free_port


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    peer = NodeOpcUa(tmp_path_factory.mktemp("node"))
    yield peer
    peer.close()


@pytest.fixture(scope="session")
def plc_folder(tmp_path_factory):
    """Shared, so that node-opcua makes its key once."""
    return tmp_path_factory.mktemp("plc")


@pytest.fixture(scope="session")
def plc(node, plc_folder):
    """The port of a node-opcua server for tests that leave it as they found it."""
    port = free_port()
    node.ask("serve", port=port, folder=plc_folder, values={"Level": 1250.0})
    return port


@pytest.fixture
def own_plc(node, plc_folder):
    ports = set()

    async def serve(port=None, folder=plc_folder, **options):
        port = port or free_port()
        await node.serve(port=port, folder=folder, **options)
        ports.add(port)
        return port

    yield serve
    for port in ports:
        node.ask("shutDown", port=port)


@pytest.fixture(scope="session")
def modbus_program(tmp_path_factory):
    return build_modbus_server(tmp_path_factory.mktemp("libmodbus"))


@pytest.fixture
def libmodbus(modbus_program, tmp_path):
    servers, numbers = [], count()

    def serve(device=None, registers=None):
        log = tmp_path / f"requests{next(numbers)}.txt"
        servers.append(LibModbus(modbus_program, log, device, registers))
        return servers[-1]

    yield serve
    for server in servers:
        server.stop()


@pytest.fixture(scope="session")
def scada_folder(tmp_path_factory):
    """Where node-opcua, as a client, keeps its certificate."""
    return tmp_path_factory.mktemp("scada")
