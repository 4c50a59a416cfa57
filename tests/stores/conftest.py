import psycopg
import pytest

from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.servers import TIMESCALE_URL, Timescale, scratch_database, shared_url
from tests.support.snapshots import alpine_layout


@pytest.fixture(scope="session")
def layout():
    return alpine_layout()


@pytest.fixture(scope="session")
def timescale_database():
    with shared_url(Timescale, TIMESCALE_URL) as server, scratch_database(server) as url:
        yield url


@pytest.fixture
def timescale_url(timescale_database):
    """Of a database without a store."""
    with psycopg.connect(timescale_database, autocommit=True) as connection:
        connection.execute("DROP SCHEMA IF EXISTS hydrotwin CASCADE")
    return timescale_database


@pytest.fixture(params=["sqlite", "timescale"])
def database(request, monkeypatch):
    """The part of the settings that chooses it."""
    if request.param == "sqlite":
        return {}
    monkeypatch.setenv("STORE_URL", request.getfixturevalue("timescale_url"))
    return {"timescale": {"env": "STORE_URL"}}


@pytest.fixture
def opened(database, tmp_path):
    """Opens the same store as often as a test needs, as other processes would."""
    stores = []

    def opened(folder="", **settings):
        store = open_store(StoreSettings(**database, **settings), tmp_path)
        store.folder = tmp_path / folder
        stores.append(store)
        return store

    yield opened
    for store in stores:
        store.close()


@pytest.fixture
def store(opened):
    return opened()
