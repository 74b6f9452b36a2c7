"""Each setting that a refusal or a caution offers is pasted into the spec, and must work."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from made_up_markets import OHLC, cautions, csv, market, table

import volspec
from volspec.errors import InputError

CLEAN, OTHER = market(), market(seed=1)
LEVELS = 3 * CLEAN["log"].cumsum()


def changed(frame, row, column, value):
    frame = frame.copy()
    frame.loc[row, column] = value
    return frame


CLOSES = table(CLEAN, Close="Close")
# A file, the keys of its dataset, and the keys that its message must offer.
FAULTS = {
    "a negative close": (changed(CLOSES, 300, "Close", -37), {}, "skip changes"),
    "another one": (
        changed(CLOSES, [200, 300], "Close", -37),
        {"skip": ["2001-10-08"]},
        "skip changes",
    ),
    "a negative adjusted close": (
        CLEAN[OHLC].assign(Adjusted=CLEAN["Close"] - 50),
        {},
        "columns changes start",
    ),
    "early negative levels": (
        table(CLEAN, Close=CLEAN["Close"] - 60 * (CLEAN.index < 40)),
        {},
        "changes start",
    ),
    "returns named close": (table(CLEAN, Close=100 * CLEAN["log"]), {}, "columns changes"),
    "levels named return": (table(CLEAN, ret=LEVELS - LEVELS.mean()), {}, "changes"),
    "prices named return": (table(CLEAN, ret="Close"), {}, "columns"),
    "differences of returns": (table(CLEAN, x="log"), {"changes": "difference"}, "columns"),
    "a yield above zero": (table(CLEAN, DGS10=LEVELS + 3), {}, "changes changes"),
    "a wild price": (table(market(std=30), Close="Close"), {}, "changes changes"),
    "a price or a return": (
        table(CLEAN, foo="Close", bar=100 * OTHER["log"]),
        {},
        "columns assets",
    ),
    "a wrong unit": (
        table(CLEAN, PRC="Close", RET="simple"),
        {"returns": "log_percent"},
        "returns",
    ),
    "basis points": (table(CLEAN, ret=1e4 * CLEAN["log"]), {}, "returns"),
    "log or simple": (table(CLEAN, ret=100 * market(std=18)["simple"]), {}, "returns"),
    "base ten": (
        table(CLEAN, X="Close", ret=CLEAN["log"] / np.log(10)),
        {"columns": {"return": "ret"}},
        "columns",
    ),
    "open and close swapped": (
        CLEAN[OHLC].rename(columns={"Open": "Close", "Close": "Open"}),
        {},
        "columns",
    ),
    "a bad low": (changed(CLEAN[OHLC], 350, "Low", 0.5), {}, "implausible"),
    "a bad close beside returns": (
        changed(table(CLEAN, Close="Close", ret="simple"), 350, "Close", 45),
        {},
        "columns",
    ),
    "weekly rows first": (CLOSES[(CLOSES.index >= 150) | (CLOSES.index % 5 == 0)], {}, "start"),
    "weekly rows last": (CLOSES[(CLOSES.index < 320) | (CLOSES.index % 5 == 0)], {}, "end"),
    "a logarithm": (table(CLEAN, log_price=np.log(CLEAN["Close"])), {}, "changes changes"),
    "a bill": (table(CLEAN, TB3MS=LEVELS + 5), {}, "changes changes"),
    "two prices on a day": (
        pd.concat([CLOSES, changed(CLOSES, 9, "Close", 50)[9:10]]),
        {},
        "duplicates",
    ),
}


def complaint(path, keys):
    """The refusal, or else the first caution that offers a setting."""
    spec = {"study": "x", "datasets": {"x": {"path": str(path), **keys}}, "models": ["ewma"]}
    try:
        found = cautions(*volspec.plan(spec).datasets)
    except InputError as error:
        return True, str(error)
    return False, next((note for note in found if offers(note)), "")


def offers(message):
    return [yaml.safe_load(text) for text in re.findall(r"`(\w+: [^`]+)`", message)]


@pytest.mark.parametrize("fault", FAULTS)
def test_every_offered_setting_works(fault, save):
    rows, keys, expected = FAULTS[fault]
    path = save(csv(rows))
    _, message = complaint(path, keys)
    assert " ".join(key for offer in offers(message) for key in offer) == expected, message
    for offer in offers(message):
        is_refused, after = complaint(path, keys | offer)
        assert not is_refused and after != message, f"{offer}: {after}"
