def last_month(history, horizons):
    return [history["return"].tail(22).var()] * len(horizons)
