"""A spoiled cell or relabelled columns give the same ranking, a caution on them, or a refusal."""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st
from made_up_markets import OHLC, cautions, market, table

import volspec
from volspec.errors import InputError

many = settings(max_examples=int(os.environ.get("VOLSPEC_FUZZ", "40")))

ROWS = 450
MARKET = market(ROWS, seed=3)
LAYOUTS = {
    "bars": MARKET[OHLC].assign(Adjusted=0.9 * MARKET["Close"], Volume=np.arange(ROWS) % 97 + 5),
    "closes": table(MARKET, Close="Close"),
    "crsp": table(MARKET, PRC="Close", RET="simple", ASKHI="High", BIDLO="Low"),
    "measure": table(MARKET, Close="Close", rv5="rv5"),
    "returns": table(MARKET, Return=100 * MARKET["log"], High="High", Low="Low"),
}
MODELS = [{"family": "ewma", "decay": [0.5, 0.9]}, {"family": "sma", "window": [2, 250]}]
SLIPS = {
    **{f"times {x}": (lambda value, x=x: value * x) for x in (1e4, 100, 10, 0.1, 0.01, -1, 0)},
    "empty": lambda _: "",
    "text": lambda _: "error",
    "code": lambda _: 9999,
}
DATE_SLIPS = {
    "decade": lambda day: day + pd.DateOffset(years=10),
    "year": lambda day: day - pd.DateOffset(years=1),
    "next": lambda day: day + pd.offsets.BDay(),
    "empty": lambda _: "",
}


class Study:
    def __init__(self, folder):
        self.path, self.store = folder / "prices.csv", folder / "results.duckdb"
        self.spec = {
            "study": "spoiled",
            "datasets": {"x": {"path": str(self.path), "evaluate_from": "2002-01-01"}},
            "models": MODELS,
            "bootstrap": {"replications": 100},
        }
        self.rankings = {}

    def read(self, rows):
        rows.to_csv(self.path, index=False)
        return volspec.plan(self.spec).datasets[0]

    def ranking(self, rows):
        dataset = self.read(rows)
        (proxy,) = dataset.proxies.values()
        content = np.nan_to_num([dataset.returns, proxy.values]).round(6).tobytes()
        if content not in self.rankings:
            found = volspec.execute(self.spec, self.store).rankings.query("loss == 'qlike'")
            self.rankings[content] = found.sort_values("rank")["model"].tolist()
        return self.rankings[content]

    def assert_safe(self, clean, spoiled, places):
        try:
            found = cautions(self.read(spoiled))
        except InputError as error:
            assert all(problem.remedy for problem in error.problems)
            return
        note("\n".join(found))
        if not any(place in caution for caution in found for place in places):
            assert self.ranking(spoiled) == self.ranking(clean)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("spoiled"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_clean_files_get_no_caution(layout, study):
    assert not cautions(study.read(LAYOUTS[layout]))


@many
@given(st.sampled_from(sorted(LAYOUTS)), st.integers(0, ROWS - 1), st.data())
def test_one_spoiled_cell(study, layout, row, data):
    clean = LAYOUTS[layout]
    column = data.draw(st.sampled_from(list(clean)))
    slips = DATE_SLIPS if column == "Date" else SLIPS
    value = slips[data.draw(st.sampled_from(list(slips)))](clean.loc[row, column])
    spoiled = clean.astype(object)
    spoiled.loc[row, column] = value
    places = [str(clean["Date"][row])[:10], f"line {row + 2}"]
    study.assert_safe(clean, spoiled, places + [str(value)[:10]] * (column == "Date"))


@many
@given(st.sampled_from(sorted(LAYOUTS)), st.data())
def test_relabelled_columns(study, layout, data):
    clean = LAYOUTS[layout]
    names = data.draw(st.permutations(list(clean)))
    study.assert_safe(clean, clean.set_axis(names, axis="columns"), [f"'{x}'" for x in names])
