"""A kind of result is one module, and a saved file can build nothing else."""

import json
import sys

import pytest
from saved_results import SAVED, awkward_model

import crackfall as cf
from crackfall.report import kinds
from crackfall.report.html import write_report
from crackfall.report.saved import checksum

NEW_KIND = """
from dataclasses import dataclass

from crackfall.report.kinds import Kind
from crackfall.report.summary import Column, Summary, Table
from crackfall.result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WallLossResult(Result):
    losses: tuple[float, ...]


def summarize(result):
    table = Table("losses", "Losses", [Column("Loss", ".1f")], [[own] for own in result.losses])
    return Summary(f"The wall loses {max(result.losses)} mm.", tables=[table])


def plot(figure, result):
    figure.add_subplot().plot(result.losses)


KIND = Kind(WallLossResult, "Wall loss", summarize, plot)
"""


@pytest.fixture
def new_result(tmp_path, monkeypatch):
    (tmp_path / "wall_loss.py").write_text(NEW_KIND)
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    fields = {"method": "new", "pf": 0.5, "beta": 0.0, "converged": True, "evaluations": 1}
    yield kinds.kind_named("WallLossResult").result_class(**fields, seed=3, losses=(1.5, 2.5))
    del sys.modules[kinds.wall_loss.__name__], kinds.wall_loss


def test_one_new_module_prints_plots_exports_saves_and_has_a_page(new_result, tmp_path):
    assert str(new_result).startswith("The wall loses 2.5 mm.")
    assert list(new_result.plot().axes[0].lines[0].get_ydata()) == [1.5, 2.5]
    new_result.to_csv(tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8-sig").split() == ['"Loss"', "1.5", "2.5"]
    new_result.save(tmp_path / "r.json")
    assert cf.load_result(tmp_path / "r.json") == new_result
    write_report(new_result, awkward_model(), tmp_path / "r.html", [])
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("Wall loss") < page.index("The wall loses") < page.index("<img")


@pytest.mark.parametrize("name", ["Result", "CheckResult", "Form", "formResult", "Model", "", 7])
def test_a_file_of_any_other_kind_is_refused(name, tmp_path):
    data = json.loads(SAVED["FormResult"].read_text()) | {"kind": name}
    (tmp_path / "r.json").write_text(json.dumps(data | {"sha256": checksum(data)}))
    with pytest.raises(cf.InputError, match="must be one of AssessmentResult, BoundsResult"):
        cf.load_result(tmp_path / "r.json")


def test_a_result_of_no_kind_prints_but_has_no_plot():
    result = cf.Result(method="own", pf=0.5, beta=0.0, converged=True, evaluations=1, seed=0)
    assert str(result).startswith("The probability of failure is 0.5 (β = 0.00).")
    with pytest.raises(cf.InputError, match="has no plot"):
        result.plot()
