import shutil

import pytest
from engine import studies

from volspec import engine


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A store with one undisturbed run of the small study. Tests only read it."""
    path = tmp_path_factory.mktemp("finished") / "results.duckdb"
    engine.run(studies.plan(), path, jobs=1)
    return path


@pytest.fixture(scope="session")
def expected(finished):
    return studies.contents(finished)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copy(finished, tmp_path / "results.duckdb")
