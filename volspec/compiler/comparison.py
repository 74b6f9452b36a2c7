"""The settings of `volspec.compare`, read and checked like the same keys in a spec."""

from collections.abc import Mapping
from typing import Any

from volspec.compiler.faults import Faults
from volspec.compiler.settings import tests_of
from volspec.errors import suggest
from volspec.evaluation import Bootstrap, Evaluation, check_bootstrap_size
from volspec.spec.reading import read_spec

_SECTIONS = {
    **dict.fromkeys(("replications", "block_length", "seed"), "bootstrap"),
    **dict.fromkeys(("inference", "spa", "mcs", "fluctuation", "periods"), "tests"),
}
_REQUIRED = {"study": "unused", "datasets": {"unused": "unused"}, "models": ["unused"]}


def comparison_settings(
    settings: Mapping[str, Any],
    benchmarks: tuple[str, ...],
    horizons: tuple[int, ...],
    forecasters: int,
    days: int,
) -> Evaluation:
    sections: dict[str, dict[str, Any]] = {"bootstrap": {}, "tests": {}}
    for key in settings.keys() & _SECTIONS:
        sections[_SECTIONS[key]][key] = settings[key]
    reading = read_spec({**_REQUIRED, **sections})
    faults = Faults(None, reading.problems)
    for key in sorted(settings.keys() - _SECTIONS):
        faults.add(f"Unknown setting '{key}'.", suggest(key, _SECTIONS), None)
    tests = tests_of(reading.spec, benchmarks, horizons, faults)
    faults.raise_any()
    bootstrap = Bootstrap(**reading.spec.bootstrap.given())
    check_bootstrap_size(bootstrap.replications, forecasters, days)
    return Evaluation(bootstrap=bootstrap, tests=tests)
