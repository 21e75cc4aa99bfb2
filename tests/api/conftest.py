import httpx
import pytest

from tests.api.helpers import client_of
from tests.server import running_server


@pytest.fixture(scope="session")
def client():
    """The application with its default settings, in this process."""
    with client_of() as client:
        yield client


@pytest.fixture(scope="session")
def server():
    with running_server() as server:
        yield server


@pytest.fixture
def http(server):
    with httpx.Client(base_url=server.url, timeout=120) as http:
        yield http
