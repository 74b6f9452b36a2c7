import os
import shutil

import pytest
import yaml
from typer.testing import CliRunner

from volspec import resources
from volspec.cli.app import app
from volspec.cli.output import terminal


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder with ibm.csv, at 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(terminal.out, "width", 80)
    shutil.copy(resources.DATA / "ibm.csv", tmp_path)

    def invoke(*arguments, status=0, **options):
        result = CliRunner().invoke(app, list(map(os.fspath, arguments)), **options)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def small_spec(cli, tmp_path):
    """Writes spec.yaml, a quick study with the given keys changed, and returns it."""

    def write(**changes):
        spec = {
            "study": "small",
            "datasets": {"ibm": {"path": "ibm.csv", "start": "2009-01-02"}},
            "models": ["garch", "gjr", "ewma(0.94)-zero"],
            "bootstrap": {"replications": 200},
            **changes,
        }
        (tmp_path / "spec.yaml").write_text(yaml.safe_dump(spec), encoding="utf-8")
        return spec

    return write
