"""The size of each unit, in millimetres and newtons."""

LENGTH = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
AREA = {f"{name}2": size**2 for name, size in LENGTH.items()}
_POUND_FORCE = 4.4482216152605
FORCE = {"N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": _POUND_FORCE, "kip": 1e3 * _POUND_FORCE}
_PSI = _POUND_FORCE / AREA["in2"]
STRESS = {"Pa": 1e-6, "kPa": 1e-3, "MPa": 1.0, "GPa": 1e3, "psi": _PSI, "ksi": 1e3 * _PSI}
YEAR_LABELS = ("year", "years", "yr", "a")
"""Those of `[units].time` that are known to mean a year."""
