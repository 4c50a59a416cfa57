"""The twin's OPC UA server, fed by hand."""

import asyncio
from contextlib import asynccontextmanager

from hydrotwin.live.messages import AlertAction, Health, Refusal, Report
from hydrotwin.scada import ScadaOutlet
from hydrotwin_connectors.acquisition.link import stop
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.links import OpcUaServerSettings
from hydrotwin_schemas.site import SitePlant
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.links import modbus
from tests.support.paths import ALPINE
from tests.support.snapshots import T0, alpine_layout, change, snapshot


class StandIn:
    """In the place of a plant's runner."""

    id = "alpine"

    def __init__(self, folder, **settings):
        self.layout, self.store = alpine_layout(), open_store(StoreSettings(), folder)
        entry = SitePlant.model_validate(
            {"file": ALPINE, "sources": {"plc": modbus(1, {"lake_level": 0})}}
        )
        self.outlet = ScadaOutlet(
            OpcUaServerSettings.model_validate({"port": 0, "interval": "0.1 s"} | settings),
            {self.id: entry},
            {self.id: self.layout.plant},
            self.store,
        )
        self.snapshot = snapshot(self.layout, T0)
        """Is published again and again, unless it is None."""
        self.alerts, self.actions = {}, []

    @property
    def url(self):
        return self.outlet.server.url

    def publish(self, update):
        self.outlet.publish(self, update)

    def set_alert(self, alert_id, **fields):
        """Raises or changes it. One that is both cleared and acknowledged is closed."""
        alert = self.alerts.get(alert_id) or change(1, T0, alert_id=alert_id).alert
        self.alerts[alert_id] = alert = alert.model_copy(update=fields)
        if alert.cleared_at and alert.acknowledged_at:
            del self.alerts[alert_id]

    async def ask(self, command):
        if not isinstance(command, AlertAction):
            raise Refusal(404, "there is no condition report")
        self.actions.append(command)
        self.set_alert(command.alert, acknowledged_at=T0 + 5, acknowledged_by=command.by)
        return b"{}"

    async def run(self):
        health = Health(t=T0, phase="running")
        while True:
            if self.snapshot:
                self.publish(self.snapshot)
                alerts = list(self.alerts.values())
                self.publish(Report(health=health, alerts=alerts, sequence=0, plant_digest=""))
            await asyncio.sleep(0.1)


@asynccontextmanager
async def scada_server(folder, **settings):
    twin = StandIn(folder, **settings)
    try:
        async with twin.outlet:
            task = asyncio.create_task(twin.run())
            try:
                yield twin
            finally:
                await stop(task)
    finally:
        twin.store.close()
