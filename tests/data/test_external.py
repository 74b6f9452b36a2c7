from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from volspec.data import ExternalSource
from volspec.data.external_forecasts import read_external
from volspec.data.series.forecast_file import ForecastFiles
from volspec.errors import InputError

VARIANCE = np.linspace(0.7, 1.3, 39) / 3 * 3.1


@pytest.fixture
def dataset(bars, load):
    return load(bars.set_index("d")["c"])[0]


@pytest.fixture
def read(dataset, save):
    def read(frame, horizons=(1,), **options):
        path = save(frame.to_csv(index=False), "forecasts.csv")
        return read_external(ExternalSource(name="net", path=path, **options), dataset, horizons)

    return read


@pytest.fixture
def forecasts(dataset):
    return pd.DataFrame({"date": dataset.dates, "variance": VARIANCE})


def test_a_row_is_dated_by_the_day_forecast(forecasts, read):
    np.testing.assert_array_equal(read(forecasts).variance[:, 0], [*VARIANCE[1:], np.nan])
    np.testing.assert_array_equal(read(forecasts, dated_by="origin").variance[:, 0], VARIANCE)


@pytest.mark.parametrize("is_long", [True, False])
def test_a_file_is_not_read_again_for_each_asset(dataset, save, is_long):
    scales = {f"A{n}": 1 + n / 10 for n in range(5)}
    frame = pd.DataFrame({name: scale * VARIANCE for name, scale in scales.items()}, dataset.dates)
    frame = frame.rename_axis("date").reset_index()
    if is_long:
        frame = frame.melt("date", var_name="ticker", value_name="variance")
    path = save(frame.to_csv(index=False), "forecasts.csv")
    source, files = ExternalSource(name="net", path=path, dated_by="origin"), ForecastFiles()
    for number, (name, scale) in enumerate(scales.items()):
        if number == 2:
            path.unlink()
        found = read_external(source, replace(dataset, asset=name), [1], files)
        np.testing.assert_array_equal(found.variance[:, 0], scale * VARIANCE)


def test_the_day_after_the_data_is_the_live_forecast(forecasts, read):
    forecasts.loc[39] = [pd.Timestamp("2021-04-26"), 2.0]
    assert read(forecasts).variance[-1, 0] == 2


@pytest.mark.parametrize("dropped", [[], ["origin"]])
def test_an_export_of_the_forecasts_view_reads_back_exactly(dropped, dataset, read):
    dates = pd.Series(dataset.dates)
    view = pd.concat(
        pd.DataFrame({"study": "s", "dataset": name, "model": model, "origin": dates}).assign(
            horizon=horizon,
            target=dates.shift(-horizon),
            variance=VARIANCE * horizon * factor,
            mean=0,
        )
        for name, model, factor in [("test", "a", 1), ("test", "b", 2), ("other", "a", 3)]
        for horizon in (1, 5)
    ).drop(columns=dropped)
    variance = read(view, (1, 5), model="a").variance
    np.testing.assert_array_equal(variance[:-5], np.outer(VARIANCE, [1, 5])[:-5])
    with pytest.raises(InputError, match="Set `model`"):
        read(view)


def test_a_wrong_unit_is_refused_with_the_right_one(forecasts, read, dataset):
    implied = forecasts.assign(variance=np.sqrt(dataset.days_per_year * VARIANCE) / 100)
    with pytest.raises(InputError, match="Set `unit` to variance"):
        read(forecasts.assign(variance=VARIANCE / 1e4))
    with pytest.raises(InputError, match="annual_volatility"):
        read(implied.rename(columns={"variance": "implied_vol"}))
    np.testing.assert_allclose(
        read(implied, unit="annual_volatility").variance[:-1, 0], VARIANCE[1:]
    )


def test_a_horizon_that_the_file_lacks(forecasts, read):
    with pytest.raises(InputError, match="no forecasts for horizon 5"):
        read(forecasts, (5,))
    partial = read(forecasts, (1, 5))
    np.testing.assert_array_equal(partial.variance[:, 0], read(forecasts, (1,)).variance[:, 0])
    assert np.isnan(partial.variance[:, 1]).all()
    assert "no forecasts for horizon 5, only for 1" in partial.notes[0]
    variance = read(forecasts, (1, 5), flat=True).variance
    np.testing.assert_array_equal(variance[:, 0], variance[:, 1])


def test_a_missing_scored_day(forecasts, read):
    gappy = forecasts.drop(index=[3, 30])
    with pytest.raises(InputError, match="1 scored day of 'test': 2021-04-13"):
        read(gappy)
    carried = read(gappy, missing="carry")
    assert carried.variance[29, 0] == VARIANCE[29]
    assert np.isnan(carried.variance[-1, 0])
    assert "2021-04-13" in carried.notes[0]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("variance", -1.0, "not above zero"), ("date", pd.Timestamp("2021-03-03"), "second")],
)
def test_a_faulty_forecast_is_named_with_its_line(column, value, words, forecasts, read):
    forecasts.loc[8, column] = value
    with pytest.raises(InputError, match=f"forecasts.csv:10: .*{words}"):
        read(forecasts)
