"""A missing server can never make CI pass quietly."""

import pytest

from tests.support.servers import REDIS_URL, Redis, obtain, shared_url


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_without_a_server_a_test_is_skipped_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="redis-server is not installed") as caught:
        obtain(Redis)
    assert caught.type is outcome.Exception


def test_a_url_from_the_environment_wins(monkeypatch):
    monkeypatch.setenv(REDIS_URL, "the given one")
    with shared_url(Redis, REDIS_URL) as url:
        assert url == "the given one"
