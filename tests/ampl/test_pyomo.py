"""scdvi-ampl under Pyomo, which writes the .nl file and reads the answer."""

import runpy
import shutil
from itertools import permutations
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


def failure(m, code):
    """The message of a solve that fails, with the names that the model gives."""
    solver = pyo.SolverFactory("asl:scdvi-ampl")
    report = solver.solve(m, symbolic_solver_labels=True, load_solutions=False).solver
    assert report.id == code, report.message
    assert report.termination_condition != pyo.TerminationCondition.optimal
    return report.message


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
    assert "wrong sign to demand.c" in failure(m, 501)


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


def test_a_stall_gives_its_cause_and_names_the_constraint():
    m, x = model(2)
    m.fine = Complementarity(expr=complements(x[0] >= 0, x[0] >= 2))
    m.rootless = pyo.Constraint(expr=x[1] ** 2 + 1 == 0)
    assert "minimum of the residual; the worst constraint is rootless" in failure(
        m, 500
    )


def test_a_runaway_names_the_variable():
    m, x = model(2)
    m.fine = Complementarity(expr=complements(x[0] >= 0, x[0] ** 2 >= 2))
    m.endless = Complementarity(expr=complements(x[1] >= 1, -1 - 1 / x[1] >= 0))
    assert "running away; the largest is x[1]" in failure(m, 500)


def test_an_optimization_model_is_refused_with_the_reason(caplog):
    m, x = model(1)
    m.cost = pyo.Objective(expr=x[0] ** 2)
    with pytest.raises(ApplicationError):
        solve(m)
    assert "not a square complementarity problem" in caplog.text


def exchange_economy(numeraire, price):
    """Two traders with Cobb-Douglas tastes. Prices are in the ratio 2 : 1 : 1, and good 3 is free."""
    m, p = model(4)
    m.income = pyo.Var(range(2), initialize=1)
    shares, goods = [[0.5, 0.5, 0], [0.5, 0, 0.5]], [[1, 0, 0, 1], [0, 1, 1, 0]]
    m.budget = pyo.Constraint(
        range(2),
        rule=lambda _, t: m.income[t] == sum(goods[t][g] * p[g] for g in range(4)),
    )

    def clears(_, g):
        demand = sum(shares[t][g] * m.income[t] / p[g] for t in range(2) if g < 3)
        supply = goods[0][g] + goods[1][g] + (p[0] if g == 3 else 0)
        return complements(p[g] >= 0, supply - demand >= 0)

    m.market = Complementarity(range(4), rule=clears)
    p[numeraire].fix(price)
    return m, p


@pytest.mark.parametrize(("numeraire", "price"), [(0, 2), (1, 1), (2, 1), (1, 1e4)])
def test_a_numeraire_is_fixed(numeraire, price):
    m, p = exchange_economy(numeraire, price)
    report = solve(m)
    assert report.id == 0
    assert "not square" in report.message
    unit = price / [2, 1, 1][numeraire]
    assert [p[g].value / unit for g in p] == pytest.approx([2, 1, 1, 0], abs=1e-6)


@pytest.mark.parametrize(("fixed", "slack"), [(0, 1), (0, 0), (2, 0)])
def test_the_condition_of_a_fixed_variable_may_hold(fixed, slack):
    m, x = model(2)
    m.own = Complementarity(expr=complements(x[0] >= 0, x[1] ** 2 >= 9 - slack))
    m.other = Complementarity(expr=complements(x[1] >= 0, x[1] + x[0] >= 3 + fixed))
    x[0].fix(fixed)
    assert solve(m).id == 0
    assert values(x) == [fixed, 3]


@pytest.mark.parametrize(("fixed", "slack"), [(0, -1), (2, 1), (2, -1)])
def test_the_condition_of_a_fixed_variable_may_fail(fixed, slack):
    m, x = model(2)
    m.own = Complementarity(expr=complements(x[0] >= 0, x[1] ** 2 >= 9 - slack))
    m.other = Complementarity(expr=complements(x[1] >= 0, x[1] + x[0] >= 3 + fixed))
    x[0].fix(fixed)
    assert "violates own.e;" in failure(m, 501)


def with_sides(*sides):
    """The square part is solved by (2, 1)."""
    m, x = model(2)
    m.first = Complementarity(expr=complements(x[0] >= 0, x[0] ** 2 >= 4))
    m.second = pyo.Constraint(expr=x[0] - x[1] == 1)
    m.side = pyo.Constraint(range(len(sides)), rule=lambda _, i: sides[i](x))
    return m, x


def test_side_inequalities_that_hold_get_a_warning():
    sides = [lambda x: x[0] <= 2, lambda x: x[0] * x[1] >= 1, lambda x: (0, x[1], 3)]
    m, x = with_sides(*sides)
    report = solve(m)
    assert report.id == 0
    assert "side inequalities" in report.message
    assert values(x) == [2, 1]
    assert "warning" not in solve(with_sides(*sides)[0], sideineq=0).message


def test_side_inequalities_that_fail_are_named():
    m, _ = with_sides(
        lambda x: (2, x[1], 3),
        lambda x: x[0] <= 5,
        lambda x: (-1, x[1], 0),
        lambda x: 1e-9 * x[0] >= 3e-9,
    )
    assert "violates side[0], side[2], side[3];" in failure(m, 501)


def test_a_side_inequality_chooses_among_solutions():
    m, x = model(2, start=0)
    m.flat = Complementarity(expr=complements(x[0] >= 0, x[0] - x[1] >= 0))
    m.same = Complementarity(expr=complements(x[1] >= 0, x[1] - x[0] >= 0))
    m.side = pyo.Constraint(expr=x[0] + x[1] >= 4)
    assert solve(m).id == 0
    assert x[0].value == pytest.approx(x[1].value)
    assert x[0].value >= 2 - 1e-6


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("power", [1, 3])
def test_an_equation_that_repeats_another_is_harmless(order, power):
    m, x = model(2, start=0.5)
    total = x[0] ** power + x[1]
    rows = [total == 2, 2 * total == 4, x[0] == x[1]]
    m.rows = pyo.Constraint(range(3), rule=lambda _, i: rows[order[i]])
    assert solve(m).id == 0
    assert values(x) == [1, 1]


def test_a_model_with_too_few_equations_gets_one_of_its_solutions():
    m, x = model(3, start=0)
    m.total = pyo.Constraint(expr=x[0] + x[1] == 5)
    m.last = pyo.Constraint(expr=x[2] == 7)
    assert solve(m).id == 0
    assert [x[0].value + x[1].value, x[2].value] == pytest.approx([5, 7])
