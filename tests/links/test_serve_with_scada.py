"""`hydrotwin serve` between a simulated plant and node-opcua as the SCADA system."""

import asyncio
import json
import time

import pytest

from tests.support.bad_network import Proxy
from tests.support.links import until
from tests.support.paths import ALPINE
from tests.support.service import PLANT, Service, simulated_plant

LEVEL = "alpine/estimates/surge_tank/level"


@pytest.fixture
async def site(tmp_path):
    """The service, and the proxy through which it reads the needles."""
    with simulated_plant(tmp_path) as plant:
        sources = plant.sources
        name, needles = next(item for item in sources.items() if "u1_needle" in item[1]["tags"])
        async with Proxy(int(needles["url"].split(":")[2].partition("/")[0])) as proxy:
            needles["url"] = f"opc.tcp://127.0.0.1:{proxy.port}"
            alpine = {"file": str(ALPINE), "sources": sources}
            file = tmp_path / "site.yaml"
            file.write_text(json.dumps({"plants": {"alpine": alpine}, "opcua_server": {"port": 0}}))
            with Service(tmp_path, "serve", file, "--port", 0) as service:
                await asyncio.to_thread(service.ready)
                yield service, proxy, name
                assert await asyncio.to_thread(service.stop) == 0


async def test_scada_sees_the_twin_lose_a_link_and_recover(site, node, scada_folder):
    service, proxy, source = site

    async def comes_to(name, **wanted):
        async def matching():
            reading = await node.read(node=name)
            return wanted.items() <= reading.items() and reading

        return await until(matching)

    async def link_events(**wanted):
        wanted |= {"ConditionId": f"alpine/alarms/link:{source}"}
        return [event for event in await node.received() if wanted.items() <= event.items()]

    async def get(route):
        return (await asyncio.to_thread(service.http.get, f"{PLANT}/{route}")).json()

    url = service.says(r"OPC UA server is at (opc\.tcp://[\d.:]+)")[1]
    await node.connect(url=url, folder=scada_folder)
    level = await comes_to(LEVEL, status="Good")
    assert level["value"] == pytest.approx(1250, abs=30)
    assert level["t"] == pytest.approx(time.time(), abs=30)
    await comes_to("alpine/lookahead/penstock/pressure/margin_worst", status="Good")
    await comes_to("alpine/condition/unit1/running_hours", status="Good")
    await node.watchAlarms(node="alpine")

    proxy.stall()
    raised = (await until(lambda: link_events(**{"ActiveState.Id": True})))[-1]
    assert "is down" in raised["Message"]
    await comes_to("alpine/alerts/kind/link", value=True)
    await comes_to(LEVEL, status="UncertainSubNormal")
    call = {"condition": raised["ConditionId"], "event": raised["EventId"], "comment": "on my way"}
    assert await node.acknowledge(**call) == "Good"
    audit = [(row["alert"]["kind"], row["by"], row["note"]) for row in await get("audit")]
    assert ("link", "opcua:local", "on my way") in audit

    proxy.mend()
    await until(lambda: link_events(Retain=False))
    await comes_to(LEVEL, status="Good")
    stored = await until(
        lambda: node.history(node=LEVEL, start=level["t"] - 0.05, end=level["t"] + 0.05)
    )
    assert [reading["value"] for reading in stored] == [pytest.approx(level["value"], abs=1e-3)]
    await node.disconnect()
