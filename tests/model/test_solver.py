import pickle
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crackfall as cf

pytestmark = pytest.mark.filterwarnings("ignore::crackfall.ConvergenceWarning")


class Recorder:
    """The model's own structure as a user's solver."""

    def __init__(self, model):
        self.model, self.calls, self.threads = model, [], set()

    def __call__(self, lost):
        self.calls.append(lost)
        self.threads.add(threading.get_ident())
        return self.model.stress_ranges(lost)


@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("frame20", lambda model: cf.monte_carlo(model, 50_000, threads=2)),
        ("frame20", lambda model: cf.analyze(model, 0.1, horizon=1.5, threads=2)),
        ("daniels", cf.form),
        ("daniels", cf.branch_and_bound),
        ("frame20-inspected", lambda model: cf.inspect(model, 0.2)),
    ],
)
def test_each_state_is_solved_once_on_the_calling_thread(name, run):
    own = cf.example(name)
    solver = Recorder(own)
    model = own.with_solver(solver, name="copy")
    result = run(model)
    assert result.pf == pytest.approx(run(own).pf, rel=1e-6)
    assert "The solver 'copy'" in result.message
    run(model)
    assert len(solver.calls) == len(set(map(frozenset, solver.calls))) > 1
    assert solver.threads == {threading.get_ident()}


def test_calls_never_overlap_even_if_analyses_do():
    own, lock = cf.example("frame20"), threading.Lock()

    def solve(lost):
        assert lock.acquire(blocking=False)
        ranges = own.stress_ranges(lost)  # This lets go of the GIL.
        lock.release()
        return None if ranges is None else cf.Response(ranges)

    model = own.with_solver(solve)
    with ThreadPoolExecutor(2) as pool:
        pfs = list(pool.map(lambda seed: cf.monte_carlo(model, 20_000, seed=seed).pf, (1, 2)))
    assert pfs == [cf.monte_carlo(own, 20_000, seed=seed).pf for seed in (1, 2)]


def test_a_solver_decides_on_collapse_and_redistribution():
    """Two out of six, with no redistribution: the second shortest life."""
    model = cf.example("daniels")
    stresses = np.full((1, 6), 100.0)
    solved = model.with_solver(lambda lost: None if len(lost) > 1 else stresses)
    values = {"C": 1e-13 * np.array([1, 1, 1, 4, 5, 1]), "m": 3, "a0": 0.1, "scale": 1}
    run = solved.cascade(**values)
    assert run.sequences == (("5", "4"),)
    assert run.time == pytest.approx(run.first_break_time * 5 / 4)
    assert solved.stress_ranges(["3"]).tolist() == [[100, 100, 0, 100, 100, 100]]
    assert cf.check(solved).critical_members == ()
    assert solved != model


@pytest.mark.parametrize(
    "run", [cf.analyze, lambda m: cf.analyze(m, 0.1, horizon=1.5), cf.branch_and_bound]
)
def test_a_limit_on_solves_gives_bounds(run):
    own = cf.example("frame20")
    solver, exact = Recorder(own), run(own)
    model = own.with_solver(solver, max_solves=40)
    with pytest.warns(cf.ConvergenceWarning, match="40 solves ran out.*UPPER BOUNDS"):
        result = run(model)
    assert len(solver.calls) == 40
    assert not result.converged
    assert result.interval[0] < exact.pf < result.interval[1]
    assert all(own.stress_ranges(sequence.members) is None for sequence in result.sequences)
    for ask in (lambda: model.stress_ranges(own.members[:9]), lambda: cf.check(model)):
        with pytest.raises(cf.InputError, match="solves"):
            ask()


def test_a_checkpoint_knows_the_solver_by_name_and_keeps_no_bound(tmp_path):
    own, path = cf.example("frame20"), tmp_path / "run.json"

    def run(name, **limit):
        model = own.with_solver(own.stress_ranges, name=name, **limit)
        return cf.monte_carlo(model, 20_000, checkpoint=path)

    assert run("v1", max_solves=5).pf > run("v1").pf == cf.monte_carlo(own, 20_000).pf
    with pytest.raises(cf.InputError, match=r"solved by v1.*solved by v2"):
        run("v2")
    with pytest.raises(cf.InputError, match="knows a solver by its name"):
        run(None)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.ones(6), r"lost = \('2',\) has the shape \(6,\): it must be \(1, 6\)"),
        ([[1, 1, np.nan, 1, 1, 1]], r"lost = \('2',\) has the range nan at hot spot '3'"),
        ([[1, 1, 1, -2, 1, 1]], r"lost = \('2',\) has the range -2 at hot spot '4'"),
        ("collapse", r"lost = \('2',\) is 'collapse': it must be None or an array"),
        (cf.Response(np.ones((1, 6)), capacity=[2]), "has no extreme load"),
    ],
)
def test_a_wrong_answer_names_the_state(answer, message):
    own = cf.example("daniels")
    model = own.with_solver(lambda lost: answer if lost == ("2",) else own.stress_ranges(lost))
    with pytest.raises(cf.InputError, match=message):
        cf.monte_carlo(model, 20_000)


def test_an_exception_keeps_its_traceback_and_the_model_goes_on():
    own, failures = cf.example("daniels"), [KeyError("licence")]

    def fragile(lost):
        if lost and failures:
            raise failures.pop()
        return own.stress_ranges(lost)

    model = own.with_solver(fragile)
    with pytest.raises(KeyError, match="licence") as caught:
        cf.analyze(model)
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"
    assert "lost = (" in caught.value.__notes__[0]
    assert cf.analyze(model).pf == cf.analyze(own).pf


def test_what_a_solver_cannot_serve_is_refused():
    def solved(name):
        return cf.example(name).with_solver(cf.example(name).stress_ranges)

    with pytest.raises(cf.InputError, match="cannot be told of new sizes"):
        cf.optimize(solved("daniels-design"), horizon=100)
    with pytest.raises(cf.InputError, match="calling thread"), ThreadPoolExecutor(1) as pool:
        cf.analyze(solved("daniels"), executor=pool)
    with pytest.raises(cf.InputError, match="rainflow"):
        cf.analyze(solved("highway"))
    with pytest.raises(cf.InputError, match="intact structure must stand"):
        cf.analyze(cf.example("daniels").with_solver(lambda lost: None))
    assert "The solver" in cf.analyze(pickle.loads(pickle.dumps(solved("daniels")))).message
