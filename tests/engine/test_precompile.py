import pytest
from engine.studies import OWN_FAMILY, plan

from volspec.engine import precompile
from volspec.models.kernels import cache


@pytest.fixture
def models(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLSPEC_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_loaded", {})
    monkeypatch.setattr(precompile, "MODELS_PER_HELPER", 1)
    return plan(families=OWN_FAMILY, models=[{"family": ["garch", "mine"]}, "ewma"]).models


def test_a_helper_fills_the_cache_and_is_not_started_again(models):
    assert not any(map(cache.is_compiled, models[:2]))
    with precompile.precompiling(models, jobs=2) as (helper,):
        assert helper.wait() == 0
    assert all(map(cache.is_compiled, models[:2]))
    with precompile.precompiling(models, jobs=2) as helpers:
        assert not helpers


def test_helpers_end_with_the_run_and_one_job_has_none(models):
    with precompile.precompiling(models, jobs=1) as helpers:
        assert not helpers
    with pytest.raises(KeyboardInterrupt), precompile.precompiling(models, jobs=8) as helpers:
        raise KeyboardInterrupt
    assert len(helpers) == 2 and all(helper.returncode is not None for helper in helpers)
