import pytest

import ccsim
from tests.network.ends import FILES, THREE


@pytest.fixture
def caches(folder):
    return ccsim.place(ccsim.Library.from_bytes(FILES), THREE, "site", names=["a", "b", "c"])


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("ccsim._network.session.PATIENCE", 1)
    monkeypatch.setattr("ccsim._network.session.STALL", 1)
