import pytest

from tests.support.network import PASSWORD, Receiver, front_desk


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("TAGWARD_PASSWORD", PASSWORD)


@pytest.fixture
def door(quick_network, rig):
    door = rig.door()
    rig.serve()
    return door


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture
def api(door):
    return front_desk()
