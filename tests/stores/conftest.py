import pytest

from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.snapshots import alpine_layout


@pytest.fixture(scope="session")
def layout():
    return alpine_layout()


@pytest.fixture
def store(tmp_path):
    store = open_store(StoreSettings(), tmp_path)
    yield store
    store.close()
