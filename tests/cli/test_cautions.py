"""Which cautions a long list keeps."""

import pickle

import pandas as pd

from volspec.report.verdict.priority import Caution, foremost


def test_kinds_take_turns_and_no_note_yields_to_the_design():
    design = Caution("design", "spec", "general")
    gaps = [Caution("note", "calendar", f"gap {n}") for n in range(4)]
    short = [Caution("result", "few_forecasts", f"short {n}") for n in range(2)]
    rare = Caution("note", "suspect_value", "rare")
    cautions = [design, *gaps, *short, rare]
    assert foremost(cautions, 3) == ["gap 0", "short 0", "rare"]
    assert foremost(cautions, 6) == [*gaps, "short 0", "rare"]
    assert foremost(cautions, 7) == [design, *gaps, "short 0", "rare"]
    assert pickle.loads(pickle.dumps(rare.after("x: "))).kind == "suspect_value"


def test_the_last_datasets_own_caution_outlasts_the_many_alike(cli, small_spec):
    prices = pd.read_csv("ibm.csv").tail(300)[["Date", "Adj Close"]].reset_index(drop=True)
    datasets = {}
    for n in range(11):
        own = prices.drop(range(10 + n, 40 + n))
        if n == 10:
            own.loc[100, "Adj Close"] *= 10
        own.to_csv(f"{n}.csv", index=False)
        datasets[f"d{n}"] = {"path": f"{n}.csv"}
    small_spec(datasets=datasets, models=["ewma"], losses=["mae1"])
    cautions = cli("execute").stdout.partition("Before you rely on it\n")[2].partition("\n\n")[0]
    text = " ".join(cautions.split())
    assert "more cautions" in text and "Patton" not in text
    assert "d10: " in text and prices["Date"][100] in text
