"""A fleet of real processes that follow a simulated plant."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.site import Site
from tests.support.paths import ALPINE
from tests.support.servers import until
from tests.support.service import PATIENCE, Service


class Fleet(ExitStack):
    """Each of the plants is Alpine. `entry` is what the site file says of each, beside its file."""

    def __init__(self, folder, database_url, redis_url, plants, entry):
        super().__init__()
        self.folder, self.plants, self.api = Path(folder), plants, None
        for name, url in ("database", database_url), ("redis", redis_url):
            (self.folder / f"{name}.url").write_text(url)
        self._site = {
            "store": {"timescale": {"file": "database.url"}},
            "redis": {"file": "redis.url"},
            "plants": {plant: {"file": str(ALPINE), **entry} for plant in plants},
        }
        site = Site.load(self._site_file("observer"))
        self.store = open_store(site.store, site.data)
        self.callback(self.store.close)

    def _site_file(self, name):
        path = self.folder / f"{name}.yaml"
        path.write_text(json.dumps(self._site | {"data": name}))
        return path

    def start(self, name, role="worker"):
        """A process with the data folder of that name."""
        arguments = "serve", self._site_file(name), "--role", role, "--port", 0
        service = self.enter_context(Service(self.folder, *arguments, env=os.environ))
        if role == "api":
            self.api = service
        return service

    def get(self, plant, route, **query):
        """None where it is refused."""
        answer = self.api.listening().http.get(f"/api/v1/plants/{plant}/{route}", params=query)
        return answer.json() if answer.is_success else None

    def runs_on(self, plant, worker):
        health = self.get(plant, "health")
        return health["phase"] == "running" and health["worker"].endswith(f":{worker.process.pid}")

    def await_all_on(self, worker):
        def there():
            assert worker.process.poll() is None, worker.log.read_text()
            return all(self.runs_on(plant, worker) for plant in self.plants)

        until(there, "the worker to follow every plant", PATIENCE)
