"""Hot spots whose stress is set by a design life or by a gauge's record."""

import numpy as np
import pytest
from plain_sn import CURVES, KSI, PARIS, PARIS_RESISTANCE, US, hanger, in_series
from scipy.optimize import brentq

import crackfall as cf


def with_hot_spot(crack, keys, *loads, **more):
    """Two bars side by side at 30 MPa, of which only the first has `keys`."""
    data = in_series(crack, [60, 60], *loads, **more)
    data["daniels"]["members"][1]["layer"] = 0
    data["daniels"]["hot_spots"] = [{"id": "spot", "member": 0} | keys]
    return cf.Model.from_dict(data)


def stress_for(rate, wanted):
    return brentq(lambda stress: rate(stress) - wanted, 1, 1000, xtol=1e-12)


@pytest.mark.parametrize("name", ["dnv2016-D-air", "ec3-71", "aashto-E"])
def test_a_design_life_sets_the_stress_and_redistribution_scales_on(name):
    def rate(stress):
        return CURVES[name].rate([stress, 0.7 * stress], [1e5, 4e5])

    loads = {"cycles": 1e5}, {"cycles": 4e5, "factor": 0.7}
    model = with_hot_spot({"sn": name, "scf": 1.2}, {"design_life": 40}, *loads)
    assert model.miner_sums(40) == pytest.approx([1, 40 * rate(36)])
    stress, first = stress_for(rate, 1 / 40), 0.01 / rate(1.1 * 36)
    run = model.cascade(sn_factor=[[1, 0.01]], miner=1, scale=1.1)
    assert run.hot_spots == (("1", "spot"),)
    assert run.time[0] == pytest.approx(
        first + (1 - first * rate(1.1 * stress)) / rate(2.2 * stress)
    )


COUNTED = {"ranges": [0, 20, 45, 70, 90], "counts": [50, 9000, 700, 0, 30], "duration": 0.002}


@pytest.mark.parametrize(
    ("keys", "mpa"),
    [
        ({"unit": "MPa"}, 1),
        ({"unit": "ksi"}, KSI),
        ({"unit": "MPa", "factor": 1.3}, 1.3),
        ({"unit": "microstrain", "E": 2.1e5, "factor": 5}, 1.05),
    ],
)
def test_a_counted_record_sets_the_stress_whatever_the_scf(keys, mpa):
    curve = CURVES["ec3-71"]
    wanted = curve.rate(mpa * np.array(COUNTED["ranges"]), COUNTED["counts"]) / 0.002
    model = with_hot_spot({"sn": "ec3-71", "scf": 1.2}, {"measured": COUNTED | keys})
    assert model.miner_sums() == pytest.approx([10 * wanted, 1e7 * curve.damage(36)])
    stress = stress_for(curve.damage, wanted / 1e6)
    run = model.cascade(sn_factor=[[1, 1e-12]], miner=1)
    assert run.time[0] == pytest.approx(1e-6 / curve.damage(2 * stress))


def test_a_record_in_a_model_in_us_units():
    wanted = CURVES["ec3-71"].rate(COUNTED["ranges"], COUNTED["counts"]) / 0.002
    for keys in ({"unit": "MPa"}, {"unit": "microstrain", "E": 1e6 / KSI}):
        model = with_hot_spot({"sn": "ec3-71"}, {"measured": COUNTED | keys}, units=US)
        assert model.miner_sums()[0] == pytest.approx(10 * wanted)


def test_a_record_on_a_paris_detail_matches_at_the_mean_m():
    crack = PARIS | {"C": 2e-13, "m": {"distribution": "lognormal", "mean": 3.4, "cov": 0.1}}
    model = with_hot_spot(crack | {"scf": 1.2}, {"measured": COUNTED | {"unit": "MPa"}})
    power = np.array(COUNTED["ranges"]) ** 3.4 @ COUNTED["counts"] / 0.002
    stress = (power / 1e6) ** (1 / 3.4)
    run = model.cascade(C=[[2e-13, 1e-30]], m=3)
    assert run.first_break_time[0] == pytest.approx(PARIS_RESISTANCE / 2e-7 / stress**3)


def test_a_gauge_file_in_microstrain(tmp_path, monkeypatch):
    """Each block has cycles of 400, 200 and 100 microstrain, and takes the structure's E."""
    monkeypatch.chdir(tmp_path)
    strains = [450, *[250, 50, 300, 100, 150, 350, 250, 450] * 500]
    rows = "".join(f"{i},{strain},7\n" for i, strain in enumerate(strains))
    (tmp_path / "gauge.csv").write_text("time,north,south\n" + rows)
    data = hanger({"sn": "dnv2016-D-air"}, {"axles": [{"load": 30, "offset": 0}]})
    measured = {"file": "gauge.csv", "column": "north", "unit": "microstrain", "duration": 0.01}
    data["truss"]["hot_spots"] = [{"id": "spot", "member": "T", "measured": measured}]
    model, rate = cf.Model.from_dict(data), CURVES["dnv2016-D-air"].rate([80, 40, 20], [5e4] * 3)
    assert model.miner_sums()[0] == pytest.approx(10 * rate)
    model.save(tmp_path / "saved.toml")
    assert cf.load(tmp_path / "saved.toml").miner_sums()[0] == pytest.approx(10 * rate)


@pytest.mark.parametrize(
    ("crack", "keys", "words"),
    [
        ({"sn": "ec3-71"}, {"design_life": 0}, "design_life"),
        (PARIS | {"C": 1e-13}, {"design_life": 40}, "design_life.*S-N"),
        ({"sn": "ec3-71"}, {"design_life": 40, "measured": COUNTED | {"unit": "MPa"}}, "measured"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "volt"}}, "unit"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "microstrain"}}, r"\bE\b"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "MPa", "counts": [1]}}, "counts"),
    ],
)
def test_mistakes_in_a_hot_spot(crack, keys, words):
    with pytest.raises(cf.InputError, match=words):
        with_hot_spot(crack, keys)
