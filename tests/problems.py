"""The reference problems, and others of their kinds with exact answers."""

import json

import numpy as np
from plain import DATA
from scipy import stats

import crackfall as cf

Φ = stats.norm.cdf


def standard(limit_state, names="ab", **options):
    return cf.Problem({name: cf.Normal(mean=0, std=1) for name in names}, limit_state, **options)


def _reference(case):
    variables = {}
    for row in case["variables"]:
        parameters = {
            key: value for key, value in row.items() if key not in ("name", "distribution")
        }
        variables[row["name"]] = getattr(cf, row["distribution"].capitalize())(**parameters)
    code = compile(case["limit_state"], case["name"], "eval")
    return cf.Problem(variables, lambda **x: eval(code, {"np": np}, x)), case["pf"]


REFERENCE = {
    case["name"]: _reference(case) for case in json.loads((DATA / "problems.json").read_text())
}


def many(function, count):
    names = [f"x{i}" for i in range(count)]
    return standard(lambda **x: function(np.array([x[name] for name in names])), names)


def _accident(values, chances, fatal):
    """A capacity of 6 ± 1, and a load of 5 at one value of a discrete variable."""
    variables = {"r": cf.Normal(6, 1), "k": stats.rv_discrete(values=(values, chances))}
    q = chances[values.index(fatal)]
    return cf.Problem(variables, lambda r, k: r - 5 * (k == fatal)), (1 - q) * Φ(-6) + q * Φ(-1)


# No slope leads to the region that holds nearly all of pf.
HIDDEN = {
    "step": (standard(lambda a, b: np.where(b < 4, 5, 1) - a), Φ(-4) * Φ(-1) + Φ(4) * Φ(-5)),
    "oblique step in 20": (
        many(lambda x: np.where(x[1:].sum(axis=0) < 4 * 19**0.5, 5, 1) - x[0], 20),
        Φ(-4) * Φ(-1) + Φ(4) * Φ(-5),
    ),
    "cliff": (standard(lambda a, b: np.where(b < 3.8, 5.5 - a, -1.0)), 1 - Φ(3.8) * Φ(5.5)),
    "corner": (
        many(lambda x: np.where(x[1:4].min(axis=0) > 2, 0, 5) - x[0], 5),
        Φ(-2) ** 3 / 2 + (1 - Φ(-2) ** 3) * Φ(-5),
    ),
    "island": (
        standard(lambda a, b: np.where(np.hypot(a + 3, b - 3) < 0.3, -1, 5 - a)),
        Φ(-5) + stats.ncx2.cdf(0.3**2, 2, 18),
    ),
    "rare load": (
        cf.Problem({"r": cf.Normal(6, 1), "k": stats.bernoulli(1e-6)}, lambda r, k: r - 5 * k),
        (1 - 1e-6) * Φ(-6) + 1e-6 * Φ(-1),
    ),
    "rare value between common ones": _accident([0, 1, 2], [0.7, 1e-6, 0.3 - 1e-6], 1),
}

OTHERS = {
    # The gradient, and subset simulation, lead away from the region that matters.
    "misleading": (
        standard(lambda a, b: np.minimum(6 - a, np.where(b < 4, 20, 20 * (4.3 - b) / 0.3))),
        1 - Φ(6) * Φ(4.3),
    ),
    "misleading in 40": (
        many(lambda x: np.minimum(6 - x[0], 50 * (4.5 - x[1:].sum(axis=0) / 39**0.5)), 40),
        1 - Φ(6) * Φ(4.5),
    ),
    "outside a sphere": (many(lambda x: 45 - np.square(x).sum(axis=0), 10), stats.chi2.sf(45, 10)),
    "outside a circle": (standard(lambda a, b: 5 - np.hypot(a, b)), np.exp(-12.5)),
    "series of 60": (many(lambda x: 5 - x.max(axis=0), 60), 1 - Φ(5) ** 60),
    "parallel of 5": (many(lambda x: 1.5 - x.min(axis=0), 5), Φ(-1.5) ** 5),
    "only a verdict": (standard(lambda a, b: np.where(a + b > 6, -1, 1)), Φ(-6 / 2**0.5)),
    "a far tail": (standard(lambda a: 9 - a, "a"), 1.128588e-19),
}
