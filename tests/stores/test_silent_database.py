import pytest

from hydrotwin_connectors.stores import timescale
from hydrotwin_connectors.stores.errors import StoreUnavailable


def test_a_reader_gives_up_on_a_silent_server_and_a_writer_waits(timescale_url, monkeypatch):
    database = timescale.TimescaleDatabase(timescale_url)
    with database.transaction(write=False) as session:
        [(before,)] = session.execute("SELECT pg_backend_pid()")
    with (
        pytest.raises(StoreUnavailable, match=r"no answer within 0\.1 s"),
        database.transaction(write=False) as session,
        monkeypatch.context() as patch,
    ):
        patch.setattr(timescale, "PATIENCE", 0.1)
        session.execute("SELECT pg_sleep(60)")
    with database.transaction(write=True) as session, monkeypatch.context() as patch:
        patch.setattr(timescale, "PATIENCE", 0.1)
        [(after,)] = session.execute("SELECT pg_backend_pid() FROM pg_sleep(0.3)")
    database.close()
    assert after != before
