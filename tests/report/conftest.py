from report.browsing import browser, tab  # noqa: F401
from report.odd_studies import odd_store  # noqa: F401
