"""Several hot spots on a member, against quadrature."""

import math

import numpy as np
import pytest
from plain import errors_apart
from scipy.special import ndtr

import crackfall as cf

COV, SIZE, CRITICAL, STRESS, CYCLES = 0.6, 0.5, 20, 50, 1e6
SIGMA = math.sqrt(math.log1p(COV**2))
MEDIAN_C = 3e-13 / math.sqrt(1 + COV**2)
MEDIAN_LIFE = 2 * (SIZE**-0.5 - CRITICAL**-0.5) / math.pi**1.5 / MEDIAN_C / STRESS**3 / CYCLES
NODES, WEIGHTS = np.linspace(-9, 9, 721), np.exp(-(np.linspace(-9, 9, 721) ** 2) / 2)
WEIGHTS /= WEIGHTS.sum()


def bars(horizon, count=2, layers=1, scfs=(1, 1), **correlations):
    """`count` bars in each layer, all at STRESS."""
    names = [f"{layer}.{bar}" for layer in range(layers) for bar in range(count)]
    return {
        "horizon": horizon,
        "crack": {
            "geometry": 1,
            "critical": CRITICAL,
            "m": 3,
            "a0": SIZE,
            "C": {"distribution": "lognormal", "mean": 3e-13, "cov": COV, **correlations},
        },
        "loading": {"cyclic": [{"cycles": CYCLES, "force": 100 * STRESS * count}]},
        "daniels": {
            "members": [{"id": n, "layer": n.split(".")[0], "area": 100} for n in names],
            "hot_spots": [
                {"id": f"{name}/{i}", "member": name, "scf": scf}
                for name in names
                for i, scf in enumerate(scfs)
            ],
        },
    }


def in_normals(pearson):
    return math.log1p(pearson * COV**2) / SIGMA**2


def member_cdf(times, between, within, scfs=(1, 1)):
    """(the shared variable's nodes, times)."""
    between, within = in_normals(between), in_normals(within)
    levels = np.linspace(-14, 14, 2801)  # Of the normal image, less its shared part.
    own = levels[:, None] - math.sqrt(within - between) * NODES
    spread = math.sqrt(max(1 - within, 1e-8))
    lasting = sum(np.log(ndtr((own - 3 * math.log(s) / SIGMA) / spread) + 1e-300) for s in scfs)
    log_cdf = np.log(-np.expm1(lasting) @ WEIGHTS + 1e-300)
    needed = np.log(MEDIAN_LIFE / np.asarray(times)) / SIGMA
    return np.exp(np.interp(needed - math.sqrt(between) * NODES[:, None], levels, log_cdf))


def pairs_pf(horizon, between, within, layers=1):
    """The survivor of two bars spends its life eight times as fast."""
    edges = np.linspace(1e-6, 1, 2001) * horizon
    firsts = (edges[1:] + edges[:-1]) / 2
    cdf = lambda times: member_cdf(times, between, within)  # noqa: E731
    second = cdf(8 * horizon - 7 * firsts) - cdf(firsts)
    layer = 2 * (np.diff(cdf(edges)) * second).sum(axis=1)
    return WEIGHTS @ -np.expm1(layers * np.log1p(-np.minimum(layer, 1 - 1e-16)))


@pytest.mark.parametrize(("between", "within"), [(0, 0), (0.3, 0.3), (0.3, 0.8), (0, 0.95)])
def test_plain_sampling_with_a_closer_correlation_within_members(between, within):
    model = cf.Model.from_dict(bars(5, between_members=between, within_member=within))
    result = cf.monte_carlo(model, 400_000)
    assert errors_apart(result, pairs_pf(5, between, within)) < 4


@pytest.mark.parametrize(
    ("between", "within", "layers"), [(0.3, 0.3, 1), (0.3, 0.7, 1), (0, 0.9, 1), (0.2, 0.6, 10)]
)
def test_rare_collapse_with_a_closer_correlation_within_members(between, within, layers):
    data = bars(1.2, layers=layers, between_members=between, within_member=within)
    result, exact = (
        cf.analyze(cf.Model.from_dict(data), 0.05),
        pairs_pf(1.2, between, within, layers),
    )
    assert exact < 1e-5
    assert result.method == "conditional"
    assert errors_apart(result, exact) < 4


def test_design_points_follow_the_correlation_of_members_of_unlike_size():
    data = bars(3, count=1, layers=2, scfs=(1.2, 1, 1), between_members=0.3, within_member=0.8)
    data["daniels"]["hot_spots"] = data["daniels"]["hot_spots"][:4]
    data["daniels"]["hot_spots"][3]["scf"] = 1
    result = cf.form(cf.Model.from_dict(data))
    beta = math.log(MEDIAN_LIFE / 1.2**3 / 3) / SIGMA
    images = np.log(np.array(list(result.design_point.values())) / MEDIAN_C) / SIGMA
    assert result.beta == pytest.approx(beta, rel=1e-4)
    assert list(result.design_point) == ["C[0.0/0]", "C[0.0/1]", "C[0.0/2]", "C[1.0/0]"]
    assert images / beta == pytest.approx([1, *map(in_normals, (0.8, 0.8, 0.3))], abs=1e-3)
    assert list(result.gamma.values()) == pytest.approx([1, 0, 0, 0], abs=1e-3)
    assert result.sequences[0].hot_spots == ("0.0/0",)


def first_break_shares(horizon, scfs):
    """That each of one bar's two independent hot spots breaks first, and in time."""
    edges = np.linspace(1e-6, 1, 4001) * horizon
    cdfs = [ndtr(np.log(edges * scf**3 / MEDIAN_LIFE) / SIGMA) for scf in scfs]
    return [np.diff(a) @ (1 - (b[1:] + b[:-1]) / 2) for a, b in (cdfs, cdfs[::-1])]


@pytest.mark.parametrize(
    ("horizon", "run"),
    [
        (6, cf.monte_carlo),
        (6, cf.branch_and_bound),
        (1.5, cf.analyze),
        (1.5, cf.importance_sampling),
        (2.5, lambda model: cf.subset_simulation(model, 0.04)),
        (1.5, cf.selective_search),
        (1.5, cf.branch_and_bound),
        (1.5, lambda model: cf.branch_and_bound(model, engine="form")),
    ],
)
def test_results_say_which_hot_spot_broke(horizon, run):
    scfs = (1, 1.04)
    result = run(cf.Model.from_dict(bars(horizon, count=1, scfs=scfs)))
    exact = first_break_shares(horizon, scfs)
    assert [(h.hot_spot, h.member) for h in result.hot_spot_risks] == [
        ("0.0/1", "0.0"),
        ("0.0/0", "0.0"),
    ]
    assert [h.starts for h in result.hot_spot_risks] == pytest.approx(exact[::-1], rel=0.2)
    assert sum(h.takes_part for h in result.hot_spot_risks) == pytest.approx(result.pf, rel=1e-3)
    assert "0.0/1" in str(result)


def test_a_cascade_takes_values_by_hot_spot():
    model = cf.Model.from_dict(bars(5))
    run = model.cascade(C=MEDIAN_C * np.array([1, 2, 1.5, 1]))
    assert (run.sequences, run.hot_spots) == ((("0.0", "0.1"),), (("0.0/1", "0.1/0"),))
    assert run.time[0] == pytest.approx(MEDIAN_LIFE * (1 / 2 + (1 / 1.5 - 1 / 2) / 8))


def size_at(time):
    """At each of NODES; infinite once it has broken."""
    used = time / (MEDIAN_LIFE * np.exp(-SIGMA * FINE))
    root = SIZE**-0.5 - used * (SIZE**-0.5 - CRITICAL**-0.5)
    return np.where(used < 1, np.maximum(root, 1e-9) ** -2, np.inf)


FINE = np.linspace(-9, 9, 200_001)
DENSITY = np.exp(-(FINE**2) / 2) / np.exp(-(FINE**2) / 2).sum()
POD = {"model": "exponential", "mean": 1.5}


@pytest.mark.parametrize("horizon", [3, 12])
@pytest.mark.parametrize(("named", "seen"), [("0.0", 2), ("0.0/1", 1)])
def test_each_listed_hot_spot_is_found_by_itself(horizon, named, seen):
    data = bars(horizon, count=1)
    data["inspection"] = {"pod": POD, "times": [horizon / 2], "members": [named]}
    result = cf.inspect(cf.Model.from_dict(data))
    half, whole = size_at(horizon / 2), size_at(horizon)
    missed = np.exp(-half / POD["mean"])
    lasts = DENSITY @ np.where(whole < np.inf, 1, (half < np.inf) * (1 - missed))
    exact = 1 - lasts**seen * (DENSITY @ (whole < np.inf)) ** (2 - seen)
    assert errors_apart(result, exact) < 4
    assert result.members == (named,)


def test_a_crack_found_at_one_hot_spot_says_nothing_of_an_independent_other():
    data = bars(9, count=1)
    record = {"time": 5, "result": "crack", "members": ["0.0/0"]}
    data["inspection"] = {"pod": POD, "records": [record]}
    then, later = size_at(5) < np.inf, size_at(9) < np.inf
    found = DENSITY * -np.expm1(-size_at(5) / POD["mean"])
    exact = 1 - (found @ later) / (found @ then) * (DENSITY @ later) / (DENSITY @ then)
    assert errors_apart(cf.inspect(cf.Model.from_dict(data)), exact) < 4
    record["members"] = ["0.0"]
    with pytest.raises(cf.InputError, match=r"member '0\.0' has several hot spots: name the one"):
        cf.Model.from_dict(data)


@pytest.mark.parametrize("scf", [1, 0.7])  # Plain samples, and then conditional ones.
def test_a_member_that_is_replaced_gets_all_its_hot_spots_anew(scf):
    """Bar 0.0 breaks at time 1 where nobody looks, and is replaced at 1.1. By then its random
    neighbour has spent 1.8. If that breaks s later, collapse comes at 1.1 + s + (1 - s) / 8."""
    unit = MEDIAN_LIFE / 8
    data = bars(1.5 * unit, scfs=(scf,))
    data["details"] = {"fixed": {"C": MEDIAN_C}}
    data["daniels"]["hot_spots"][:1] = [
        {"id": "seen", "member": "0.0", "detail": "fixed"},
        {"id": "unseen", "member": "0.0", "detail": "fixed", "scf": 2},
    ]
    data["inspection"] = {"pod": POD, "times": [1.1 * unit], "members": ["seen"]}
    result = cf.inspect(cf.Model.from_dict(data))
    least_life = 1.8 + (0.4 - 1 / 8) / (1 - 1 / 8)
    assert errors_apart(result, ndtr(math.log(least_life / 8 * scf**3) / SIGMA)) < 4
    assert result.expected_repairs == pytest.approx(1, abs=0.01)


def test_a_plan_chooses_among_hot_spots():
    data = bars(8, count=1, scfs=(0.5, 1))
    data["inspection"] = {"pod": POD, "members": ["0.0/0", "0.0/1"], "visit_cost": 1}
    plan = cf.plan_inspections(cf.Model.from_dict(data), 1e-2, member_cost=1)
    assert plan.feasible
    assert plan.members == ("0.0/1",)


def test_hot_spots_from_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spots.csv").write_text(
        "id;member;at (%);Point y (cm);point_z;detail;SCF;SCF axial;scf_in_plane;scf_out_of_plane\n"
        "a;L0L1;25;12,5;0;;;2;3;1\n"
        "b;L0L1;100;;;none;1,5;;;\n"
    )
    data = cf.example("pratt60").to_dict()
    data["frame"]["hot_spots"] = "spots.csv"
    model = cf.Model.from_dict(data)
    table = {"axial": 2, "in_plane": 3, "out_of_plane": 1}
    assert model.to_dict()["frame"]["hot_spots"] == [
        {"id": "a", "member": "L0L1", "at": 0.25, "point": [125, 0], "scf": table},
        {"id": "b", "member": "L0L1", "at": 1, "detail": "none", "scf": 1.5},
    ]
    assert model.hot_spots[:3] == ["a", "b", "L1L2:from"]


def test_a_frames_tables_convert_their_units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {
        "nodes": "id,x,y,z,fix,Fix rotation,kz (kN/mm),kry (MNm/rad)\n"
        "A,0,0,0,xy,X Z,50,2\nB,3,0,0,,,,\n",
        "members": "id,from,to,section,pinned,up_x,up_y,up_z,density (t/m3)\n"
        "AB,A,B,top,To,0,1,0,7.85\n",
        "forces": "node,fz,My (kN·mm),mx [kN m]\nA,1,500,2\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    data = cf.example("pratt60").to_dict()
    data["frame"] = {"E": 2e5, "nodes": "nodes.csv", "members": "members.csv"}
    data["loading"] = {"cyclic": [{"cycles": 1, "forces": "forces.csv"}]}
    read = cf.Model.from_dict(data).to_dict()
    node, member = read["frame"]["nodes"][0], read["frame"]["members"][0]
    assert (node["fix_rotation"], node["kz"], node["kry"]) == ("xz", 50_000, 2000)
    assert (member["pinned"], member["up"], member["density"]) == ("to", [0, 1, 0], 7850)
    assert read["loading"]["cyclic"][0]["forces"] == [{"node": "A", "fz": 1, "mx": 2, "my": 0.5}]
