import numpy as np
import pandas as pd
import pytest

from volspec.data import IntradaySource, Source
from volspec.data.load import load_datasets
from volspec.data.series.pairing import read_series_pairs


@pytest.fixture(scope="session")
def bars():
    """Forty made-up trading days whose prices have two decimals and cross 1,000."""
    random = np.random.default_rng(4)
    close = (990 * np.exp(np.cumsum(random.normal(0.001, 0.01, 40)))).round(2)
    opens = (close * np.exp(random.normal(0, 0.004, 40))).round(2)
    return pd.DataFrame(
        {
            "d": pd.bdate_range("2021-03-01", periods=40),
            "o": opens,
            "h": (np.maximum(opens, close) + random.uniform(1, 9, 40)).round(2),
            "l": (np.minimum(opens, close) - random.uniform(1, 9, 40)).round(2),
            "c": close,
            "r": np.append(np.nan, close[1:] / close[:-1] - 1),
            "v": random.integers(100_000, 30_000_000, 40),
        }
    )


@pytest.fixture
def save(tmp_path):
    def save(content, name="prices.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load(save):
    """The datasets in some text, bytes or DataFrame."""

    def load(content, proxies=(), inputs=(), **options):
        is_text = isinstance(content, str | bytes)
        where = {"path": save(content)} if is_text else {"frame": content}
        return load_datasets("test", Source(**where, **options), proxies, inputs)

    return load


@pytest.fixture
def read_ticks(save):
    """The daily series of an intraday file, however few its days."""

    def read_ticks(content, *proxies, **options):
        path = save(content, "ticks.csv") if isinstance(content, str) else content
        source = Source(intraday=IntradaySource(path=path, **options))
        ((series, _),) = read_series_pairs(source, realized=proxies)
        return series

    return read_ticks


@pytest.fixture
def check(bars):
    """Asserts that there is one dataset, with the dates and returns of `bars`, and returns it."""

    def check(datasets):
        (dataset,) = datasets
        np.testing.assert_array_equal(dataset.dates, bars["d"].to_numpy("datetime64[D]")[1:])
        np.testing.assert_allclose(dataset.returns, 100 * np.diff(np.log(bars["c"])), atol=1e-9)
        return dataset

    return check
