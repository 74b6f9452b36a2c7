"""The unit of a dataset's returns, and so of its volatility and its value at risk."""

from typing import NamedTuple


class ReturnUnit(NamedTuple):
    name: str
    symbol: str  # in the title of an axis or a column
    squared: str
    sign: str  # after a figure. Without one, the unit must be named nearby
    change: str  # what a return is
    level: str  # what the view `prices` holds
    close: str  # the same, as a title
    explanation: str = ""

    @property
    def volatility_title(self) -> str:
        return f"Annualised volatility ({self.symbol})"

    @property
    def return_title(self) -> str:
        return f"{self.change.capitalize()} ({self.symbol})"


PERCENT = ReturnUnit("percent", "%", "%²", "%", "log return", "Price", "Closing price")
HUNDREDTHS = ReturnUnit(
    name="hundredths of a point",
    symbol="hundredths of a point",
    squared="hundredths of a point, squared",
    sign="",
    change="change",
    level="Level",
    close="Closing level",
    explanation="a return is the change in level. Returns and volatility are in hundredths of a "
    "point, which are basis points if the series is a rate in percent.",
)

# By `datasets.changes`. Realized measures without returns are in percent squared.
UNITS = {"log": PERCENT, "difference": HUNDREDTHS, None: PERCENT}
