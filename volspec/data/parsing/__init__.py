"""Numbers, dates and times in the forms that people write them."""
