"""Models and records that the tests of inspections and of plans share."""

import crackfall as cf

BAR = {
    "geometry": 1,
    "critical": 10,
    "C": 1e-13,
    "m": 3,
    "a0": {"distribution": "exponential", "mean": 0.3},
}


def frame(**inspection):
    data = cf.example("frame20-inspected").to_dict()
    return cf.Model.from_dict(data | {"inspection": {"pod": "dnv-normal", **inspection}})


def clean(time, **more):
    return {"time": time, "result": "no-crack", **more}
