"""Every kind of result survives a file, a pickle and JSON, and a damaged file is refused."""

import json
import pickle
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from saved_results import SAVED, awkward_model, saved

import crackfall as cf
from crackfall.report.saved import checksum, saved_classes

seeded = settings(
    max_examples=120,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def test_every_kind_of_result_can_be_saved_and_has_a_file_here():
    source = "".join(path.read_text("utf-8") for path in Path(cf.__file__).parent.rglob("*.py"))
    names = {kind.__name__ for kind in saved_classes()}
    assert set(re.findall(r"^class (\w+)\(\w*Result\):", source, re.MULTILINE)) == names
    assert set(SAVED) == names


@pytest.mark.parametrize("kind", SAVED)
def test_format_1_loads_and_comes_back_equal(kind, tmp_path):
    result, stored = saved(kind), json.loads(SAVED[kind].read_text())["result"]
    assert (type(result).__name__, result.pf) == (kind, stored["pf"])
    result.save(tmp_path / "again.json")
    assert cf.load_result(tmp_path / "again.json") == result
    assert pickle.loads(pickle.dumps(result)) == result
    assert result != replace(result, seed=result.seed + 1)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pf"] == result.pf


def test_infinities_survive_a_file_but_are_null_in_json(tmp_path):
    with pytest.warns(cf.ConvergenceWarning):
        result = cf.monte_carlo(awkward_model(), samples=100, horizon=1, threads=1)
    result.save(tmp_path / "none.json")
    loaded = cf.load_result(tmp_path / "none.json")
    assert loaded == result
    assert (loaded.beta, loaded.to_dict()["beta"]) == (np.inf, None)


def test_a_changed_digit_is_refused(tmp_path):
    text = SAVED["SamplingResult"].read_text()
    (tmp_path / "r.json").write_text(text.replace('"pf": 0.02', '"pf": 0.01', 1))
    with pytest.raises(cf.InputError, match="damaged or edited"):
        cf.load_result(tmp_path / "r.json")


def test_layout_does_not_matter_and_a_later_format_is_refused(tmp_path):
    data, path = json.loads(SAVED["FormResult"].read_text()), tmp_path / "r.json"
    path.write_text(json.dumps(data, indent=4, ensure_ascii=False), "utf-8")
    assert cf.load_result(path) == saved("FormResult")
    path.write_text(json.dumps(data | {"format": 2}))
    with pytest.raises(cf.InputError, match="Upgrade"):
        cf.load_result(path)


@seeded
@given(st.sampled_from(list(SAVED)), st.floats(0, 1), st.integers(0, 10**5), st.binary(max_size=4))
def test_damaged_bytes_are_refused_or_change_nothing(tmp_path, kind, where, lost, new):
    content = SAVED[kind].read_bytes()
    start = int(where * len(content))
    (tmp_path / "r.json").write_bytes(content[:start] + new + content[start + lost :])
    with suppress(cf.InputError):
        assert cf.load_result(tmp_path / "r.json") == saved(kind)


@seeded
@given(
    st.sampled_from(list(SAVED)),
    st.randoms(use_true_random=False),
    st.sampled_from([None, True, "x", "inf", -1, 10**400, 0.5, [], [[1], []], [{}], {}, {"a": 1}]),
)
def test_wrong_types_under_a_right_checksum_raise_only_input_errors(tmp_path, kind, random, value):
    data = json.loads(SAVED[kind].read_text())
    owner, key = data, "result"
    while isinstance(inner := owner[key], dict | list) and inner and random.random() < 0.85:
        owner, key = inner, random.choice(list(inner) if type(inner) is dict else range(len(inner)))
    owner[key] = value
    (tmp_path / "r.json").write_text(json.dumps(data | {"sha256": checksum(data)}))
    with suppress(cf.InputError):
        assert type(cf.load_result(tmp_path / "r.json")).__name__ == kind
