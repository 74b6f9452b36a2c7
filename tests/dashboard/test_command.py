"""How `volspec dashboard` sets Streamlit up. No server starts here."""

import socket

import pytest
from streamlit import net_util
from streamlit.web import bootstrap
from streamlit.web.server import server_util
from typer.testing import CliRunner

from volspec.cli.app import app


@pytest.fixture
def launch(monkeypatch):
    """Gives the command's result, and the settings that Streamlit would have run with."""
    settings = {}
    monkeypatch.setattr(bootstrap, "run", lambda *_: None)
    monkeypatch.setattr(bootstrap, "load_config_options", settings.update)
    for lookup in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, lookup, lambda: pytest.fail("it looked up its address"))
    return lambda *options: (CliRunner().invoke(app, ["dashboard", *options]), settings)


def test_it_stays_on_this_machine_and_asks_nothing(launch):
    result, settings = launch()
    assert f"http://127.0.0.1:{settings['server.port']}" in result.output
    assert settings["server.address"] == "127.0.0.1"
    assert settings["server.allowedHosts"] == ["127.0.0.1", "localhost"]
    assert settings["server.headless"]
    assert not settings["browser.gatherUsageStats"]
    assert not server_util.is_url_from_allowed_origins("https://other.invalid")


def test_another_address_comes_with_a_warning(launch):
    result, settings = launch("--host", "0.0.0.0")
    assert settings["server.address"] == "0.0.0.0"
    assert "can read and query the whole store" in result.output


def test_a_port_in_use_is_skipped_unless_it_was_asked_for(launch):
    port = launch()[1]["server.port"]
    with socket.create_server(("127.0.0.1", port)):
        assert launch()[1]["server.port"] > port
        result, _ = launch("--port", str(port))
    assert result.exit_code == 1
    assert f"Port {port} is in use" in result.output
