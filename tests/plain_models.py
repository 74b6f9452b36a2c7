"""Every equation family again, as a plain loop written from the published formulas."""

from itertools import combinations, pairwise, product
from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
from arch import univariate
from scipy import integrate, stats

SHAPES = {
    "normal": {},
    "t": {"df": 7.0},
    "skew_t": {"df": 7.0, "skew": -0.2},
    "ged": {"shape": 1.4},
    "jsu": {"skew": -0.6, "shape": 1.6},
}
MEANS = {"zero": {}, "constant": {"mu": 0.05}, "in_mean": {"mu": 0.02, "lambda": 0.05}}
MEANS["ar(2)"] = {"mu": 0.05, "phi1": 0.1, "phi2": -0.05}
MEANS["arma(1,1)"] = {"mu": 0.05, "phi1": 0.6, "theta1": -0.3}
MEANS["arma(0,2)"] = {"mu": 0.05, "theta1": 0.4, "theta2": -0.2}
MEANS["arma(2,2)"] = {"mu": 0.05, "phi1": 0.5, "phi2": -0.4, "theta1": 0.3, "theta2": 0.2}

# A list is shared out among the lags.
TYPICAL = {
    "arch": {"omega": 0.6, "alpha": [0.35]},
    "garch": {"omega": 0.05, "alpha": [0.1], "beta": [0.85]},
    "igarch": {"omega": 0.02, "alpha": [0.1], "beta": [0.9]},
    "tsgarch": {"omega": 0.06, "alpha": [0.12], "beta": [0.84]},
    "agarch": {"omega": 0.08, "alpha": [0.1], "gamma": [-0.08], "beta": [0.82]},
    "nagarch": {"omega": 0.05, "alpha": [0.08], "gamma": [-0.7], "beta": [0.83]},
    "vgarch": {"omega": 0.05, "alpha": [0.1], "gamma": [-0.5], "beta": [0.82]},
    "thrgarch": {"omega": 0.06, "alpha": [0.12], "gamma": [0.5], "beta": [0.84]},
    "gjr": {"omega": 0.05, "alpha": [0.05], "gamma": [0.1], "beta": [0.85]},
    "tarch": {"omega": 0.05, "alpha": [0.05], "gamma": [0.1], "beta": [0.85]},
    "loggarch": {"omega": -0.08, "alpha": [0.1], "beta": [0.93]},
    "egarch": {"omega": 0.01, "alpha": [0.2], "gamma": [-0.08], "beta": [0.93]},
    "ngarch": {"omega": 0.05, "alpha": [0.12], "delta": 1.5, "beta": [0.84]},
    "aparch": {"omega": 0.05, "alpha": [0.11], "gamma": [0.4], "delta": 1.5, "beta": [0.84]},
    "gqarch": {"omega": 0.08, "alpha": [0.1], "gamma": [-0.08], "alpha12": 0.02, "beta": [0.82]},
    "hgarch": {"omega": 0.05, "alpha": [0.07], "beta": [0.84], "delta": 1.5}
    | {"kappa": 0.3, "tau": 0.2, "nu": 1.6},
    "auggarch": {"omega": 0.1, "a1": [0.04], "a2": [0.04], "a3": [0.05], "a4": [0.03]}
    | {"delta": 0.5, "kappa": 0.2, "nu": 1.5, "beta": [0.85]},
    "cgarch": {"omega": 0.01, "alpha": 0.1, "beta": 0.6, "rho": 0.99, "phi": 0.04},
    "realgarch": {"omega": 0.06, "gamma": [0.4], "beta": [0.55], "xi": -0.15, "phi": 1.0}
    | {"tau1": -0.07, "tau2": 0.07, "sigma_u": 0.4},
}
STATE = dict.fromkeys(TYPICAL, "variance") | {"loggarch": "log_sigma", "auggarch": "box_cox"}
STATE |= dict.fromkeys(("tsgarch", "thrgarch"), "sigma") | dict.fromkeys(
    ("egarch", "realgarch"), "log"
)
STATE |= dict.fromkeys(("ngarch", "aparch", "hgarch"), "power")


def name_of(family, p=1, q=1, mean="constant", distribution="normal"):
    inside = {"arch": f"({q})", "cgarch": "", "realgarch": f"({p},{q},x)"}.get(family, f"({p},{q})")
    return f"{family}{inside}-{mean}-{distribution}"


def _lagged(stem, lag):
    return f"{stem}{lag}" if not stem[-1].isdigit() else stem if lag == 1 else f"{stem}_{lag}"


def typical(family, p=1, q=1, mean="constant", distribution="normal"):
    found = MEANS[mean] | SHAPES[distribution]
    for stem, value in TYPICAL[family].items():
        if isinstance(value, list):
            count = p if stem == "beta" else 1 if (family, stem) == ("tarch", "gamma") else q
            shares = [1] if count == 1 else [0.7, 0.3]
            found |= {_lagged(stem, lag): value[0] * x for lag, x in enumerate(shares, 1)}
        elif stem != "alpha12" or q == 2:
            found[stem] = value
    return found


def log_density(distribution, z, v):
    if distribution == "t":
        return stats.t.logpdf(z, v["df"], scale=sqrt(1 - 2 / v["df"]))
    if distribution == "ged":
        return stats.gennorm.logpdf(z, v["shape"], scale=1 / stats.gennorm.std(v["shape"]))
    if distribution == "jsu":
        mean, variance = stats.johnsonsu.stats(-v["skew"], v["shape"])
        scale = 1 / sqrt(variance)
        return stats.johnsonsu.logpdf(z, -v["skew"], v["shape"], -mean * scale, scale)
    if distribution == "skew_t":
        shape, z = [v["df"], v["skew"]], np.atleast_1d(z)
        return univariate.SkewStudent().loglikelihood(shape, z, np.ones(len(z)), True).squeeze()
    return stats.norm.logpdf(z)


def expectation(function, distribution, v, upper=np.inf):
    def weighted(z):
        return function(z) * exp(log_density(distribution, z, v))

    cuts = [-np.inf, *(cut for cut in (-1, 0, 1) if cut < upper), upper]
    return sum(integrate.quad(weighted, a, b)[0] for a, b in pairwise(cuts))


def _duan(v, d):
    size, drop = abs(d.z - v.kappa) ** v.nu, max(0, v.kappa - d.z) ** v.nu
    return (v.a1 * size + v.a2 * drop) * d.s + (v.a3 * (size - 1) + v.a4 * (drop - 1)) / v.nu


NEWS = {
    **dict.fromkeys(("arch", "garch", "igarch"), lambda v, d: v.alpha * d.e**2),
    **dict.fromkeys(("agarch", "gqarch"), lambda v, d: v.alpha * d.e**2 + v.gamma * d.e),
    **dict.fromkeys(("gjr", "tarch"), lambda v, d: (v.alpha + v.gamma * (d.e < 0)) * d.e**2),
    "tsgarch": lambda v, d: v.alpha * abs(d.e),
    "nagarch": lambda v, d: v.alpha * (d.e + v.gamma * sqrt(d.h)) ** 2,
    "vgarch": lambda v, d: v.alpha * (d.z + v.gamma) ** 2,
    "thrgarch": lambda v, d: v.alpha * (abs(d.e) - v.gamma * d.e),
    "loggarch": lambda v, d: v.alpha * abs(d.z),
    "egarch": lambda v, d: v.alpha * (abs(d.z) - v.mean_abs) + v.gamma * d.z,
    "ngarch": lambda v, d: v.alpha * abs(d.e) ** v.delta,
    "aparch": lambda v, d: v.alpha * (abs(d.e) - v.gamma * d.e) ** v.delta,
    "hgarch": lambda v, d: (
        v.alpha * v.delta * d.s * (abs(d.z - v.kappa) - v.tau * (d.z - v.kappa)) ** v.nu
    ),
    "auggarch": _duan,
    "realgarch": lambda v, d: v.gamma * log(d.x),
}


class Plain:
    """One model. A day is a namespace of s, h, e, z and the measure x; lists are newest first."""

    def __init__(self, family, p=1, q=1, mean="constant", distribution="normal"):
        self.family, self.distribution, self.p = family, distribution, p * (family != "arch")
        self.name = name_of(family, p, q, mean, distribution)
        self.q = q
        self.set_parameters(typical(family, p, q, mean, distribution))

    def set_parameters(self, v):
        self.v, family, distribution, q = v, self.family, self.distribution, self.q
        common = v | {"mean_abs": family == "egarch" and expectation(abs, distribution, v)}
        stems = [stem for stem, value in TYPICAL[family].items() if isinstance(value, list)]
        self.by_lag = [
            SimpleNamespace(**common | {stem: v.get(_lagged(stem, lag), 0) for stem in stems})
            for lag in range(1, q + 1)
        ]
        delta = v.get("delta")
        self.to_state, self.to_variance = {
            "variance": (float, float),
            "sigma": (sqrt, lambda s: s * s),
            "log": (log, exp),
            "log_sigma": (lambda h: log(h) / 2, lambda s: exp(2 * s)),
            "power": (lambda h: h ** (delta / 2), lambda s: s ** (2 / delta)),
            "box_cox": (
                lambda h: (h**delta - 1) / delta + 1,
                lambda s: abs(delta * s - delta + 1) ** (1 / delta),
            ),
        }[STATE[family]]

    def day(self, s, z, x=None):
        h = self.to_variance(s)
        return SimpleNamespace(s=s, h=h, e=z * sqrt(h), z=z, x=x)

    def step(self, days):
        v = self.v
        s = v["omega"] + sum(v[f"beta{j + 1}"] * days[j].s for j in range(self.p))
        s += sum(NEWS[self.family](each, day) for each, day in zip(self.by_lag, days, strict=False))
        pairs = combinations(days[: len(self.by_lag)], 2)
        return s + v.get("alpha12", 0) * sum(a.e * b.e for a, b in pairs)

    def mean(self, returns, shocks, variance):
        """After these returns and shocks, oldest first, and yesterday's variance."""
        v = self.v
        lagged = v.get("phi1", 0) * returns[-1] + v.get("phi2", 0) * returns[-2]
        lagged += v.get("theta1", 0) * shocks[-1] + v.get("theta2", 0) * shocks[-2]
        return v.get("mu", 0) + v.get("lambda", 0) * variance + lagged

    def filter(self, returns, measure=None):
        """The days of the window, oldest first, and the log-likelihood."""
        v, n = self.v, len(returns)
        padded = np.append(np.full(2, returns.mean()), returns)
        centre = [self.mean(padded[: t + 2], [0, 0], returns.var()) for t in range(n)]
        first = np.mean((returns - centre) ** 2)
        first /= 1 + v.get("theta1", 0) ** 2 + v.get("theta2", 0) ** 2
        measure = np.ones(n) if measure is None else measure
        before = {z: self.day(self.to_state(first), z, measure.mean()) for z in (-1, 1)}
        days = []
        for t in range(n):
            known = days[:-3:-1]
            unknown = list(product(before.values(), repeat=2 - len(known)))
            s = np.mean([self.step([*known, *rest]) for rest in unknown])
            shocks = [0, 0, *(day.e for day in days[-2:])]
            e = returns[t] - self.mean(padded[: t + 2], shocks, days[-1].h if days else first)
            days.append(self.day(s, e / sqrt(self.to_variance(s)), measure[t]))
        z, h = (np.array([getattr(day, field) for day in days]) for field in "zh")
        loglik = np.sum(log_density(self.distribution, z, v) - np.log(h) / 2)
        if self.family == "realgarch":
            expected = v["xi"] + v["phi"] * np.log(h) + v["tau1"] * z + v["tau2"] * (z * z - 1)
            loglik += stats.norm.logpdf(np.log(measure), expected, v["sigma_u"]).sum()
        return days, loglik
