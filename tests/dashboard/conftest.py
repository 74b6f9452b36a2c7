import pytest
from dashboard.driving import Dashboard, serving
from report.browsing import browser, tab  # noqa: F401
from report.odd_studies import odd_store  # noqa: F401


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One `volspec dashboard` for a module. Each test puts its own store at the server's path."""
    with serving(tmp_path_factory.mktemp("dashboard") / "results.duckdb") as running:
        yield running


@pytest.fixture
def app(server, tab):  # noqa: F811
    server.store.unlink(missing_ok=True)
    return Dashboard(server, tab)
