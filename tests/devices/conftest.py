import pytest

from fieldox.devices import discovery, ports


@pytest.fixture(autouse=True)
def plugged_in(monkeypatch):
    """The ports that the system lists. No test sees the machine's own."""
    listed = []
    for module in (ports, discovery):
        monkeypatch.setattr(module, "list_ports", lambda: list(listed))
    return listed
