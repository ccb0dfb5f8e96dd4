"""scdvi-ampl under Pyomo, which writes the .nl file and reads the answer."""

import runpy
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.mpec import Complementarity, complements


def model(size, start=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), initialize=start)
    return m, m.x


def solve(m, **options):
    return pyo.SolverFactory("asl:scdvi-ampl").solve(m, options=options).solver


def values(x):
    return pytest.approx([entry.value for entry in x.values()], abs=1e-6)


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "bindings/ampl/example.py"))
    assert capsys.readouterr().out == "price 3.0000, supplies 2.0000 and 0.0000\n"


def test_each_form_of_a_condition():
    m, x = model(6)
    m.lower = Complementarity(expr=complements(x[0] >= 0, x[0] ** 2 >= 4))
    m.upper = Complementarity(expr=complements(x[1] <= 4, x[1] + x[0] <= 10))
    m.opposed = Complementarity(expr=complements(x[2] <= 4, x[0] - x[2] >= 1))
    m.expressions = Complementarity(
        expr=complements(x[3] + x[0] >= 0, x[3] - x[2] >= 2)
    )
    m.equation = Complementarity(expr=complements(x[4] + x[3] == 1, x[4]))
    m.plain = pyo.Constraint(expr=x[5] ** 3 == 8)
    assert solve(m).id == 0
    assert values(x) == [2, 4, 1, 3, -2, 2]


def test_the_variables_that_pyomo_adds_are_eliminated_and_get_their_values():
    m, x = model(2)
    m.slack = Complementarity(expr=complements(x[0] >= 0, pyo.exp(x[0]) + x[1] >= 1))
    m.tight = Complementarity(expr=complements(x[1] >= 0, x[1] >= 3))
    solve(m, logfile="log")
    assert "2 unknowns" in Path("log").read_text()
    assert values(x) == [0, 3]
    assert m.slack.bv.value == pytest.approx(3)


def test_as_a_stand_in_for_pathampl():
    m, x = model(4, start=0)
    rows = [
        3 * x[0] ** 2 + 2 * x[0] * x[1] + 2 * x[1] ** 2 + x[2] + 3 * x[3] - 6,
        2 * x[0] ** 2 + x[0] + x[1] ** 2 + 3 * x[2] + 2 * x[3] - 2,
        3 * x[0] ** 2 + x[0] * x[1] + 2 * x[1] ** 2 + 2 * x[2] + 3 * x[3] - 1,
        x[0] ** 2 + 3 * x[1] ** 2 + 2 * x[2] + 3 * x[3] - 3,
    ]
    m.josephy = Complementarity(
        range(4), rule=lambda _, i: complements(x[i] >= 0, rows[i] >= 0)
    )
    path = pyo.SolverFactory("path", executable=shutil.which("scdvi-ampl"))
    results = path.solve(
        m, options={"convergence_tolerance": 1e-8, "crash_method": "none"}
    )
    pyo.assert_optimal_termination(results)
    assert values(x) == [1.5**0.5, 0, 0, 0.5]


def test_bounds_choose_the_root_of_an_equation():
    m, x = model(1, start=1)
    x[0].setlb(0)
    m.equation = pyo.Constraint(expr=4 - x[0] ** 2 == 0)
    m.constant = pyo.Objective(expr=0)
    assert solve(m).id == 0
    assert values(x) == [2]


def test_a_further_bound_that_breaks_the_inequality_is_reported():
    m, x = model(1)
    x[0].setub(2)
    m.demand = Complementarity(expr=complements(x[0] >= 0, x[0] - 5 >= 0))
    report = solve(m)
    assert (report.id, report.status) == (101, pyo.SolverStatus.warning)
    assert values(x) == [2]


def test_constraints_that_conflict_are_reported_as_infeasible():
    m, x = model(3)
    m.balance = pyo.Constraint(expr=x[0] + x[1] == x[2])
    m.low = Complementarity(expr=complements(x[1] >= 0, x[0] - x[1] + x[2] <= 1))
    m.high = Complementarity(expr=complements(x[2] >= 0, x[0] - x[1] + x[2] >= 2))
    report = solve(m)
    assert report.id == 200
    assert report.termination_condition == pyo.TerminationCondition.infeasible


def test_a_limit_is_reported():
    m, x = model(1, start=50)
    m.root = Complementarity(expr=complements(x[0] >= 0, x[0] ** 3 >= 2))
    report = solve(m, major_iteration_limit=1)
    assert report.termination_condition == pyo.TerminationCondition.maxIterations


def stall(m):
    """The message of a stall, with the names that the model gives."""
    solver = pyo.SolverFactory("asl:scdvi-ampl")
    report = solver.solve(m, symbolic_solver_labels=True, load_solutions=False).solver
    assert report.id == 500
    return report.message


def test_a_stall_gives_its_cause_and_names_the_constraint():
    m, x = model(2)
    m.fine = Complementarity(expr=complements(x[0] >= 0, x[0] >= 2))
    m.rootless = pyo.Constraint(expr=x[1] ** 2 + 1 == 0)
    assert "matrix is singular; the worst constraint is rootless" in stall(m)


def test_a_runaway_names_the_variable():
    m, x = model(2)
    m.fine = Complementarity(expr=complements(x[0] >= 0, x[0] ** 2 >= 2))
    m.endless = Complementarity(expr=complements(x[1] >= 1, -1 - 1 / x[1] >= 0))
    assert "running away; the largest is x[1]" in stall(m)


def test_an_optimization_model_is_refused_with_the_reason(caplog):
    m, x = model(1)
    m.cost = pyo.Objective(expr=x[0] ** 2)
    with pytest.raises(ApplicationError):
        solve(m)
    assert "not a square complementarity problem" in caplog.text
