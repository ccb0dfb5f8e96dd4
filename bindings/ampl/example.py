"""A market with two suppliers and one price, modeled in Pyomo and solved by scdvi-ampl."""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

m = pyo.ConcreteModel()
m.cheap = pyo.Var(initialize=1)
m.dear = pyo.Var(initialize=1)
m.price = pyo.Var(initialize=1)
m.cheap_profit = Complementarity(expr=complements(m.cheap >= 0, 1 + m.cheap >= m.price))
m.dear_profit = Complementarity(expr=complements(m.dear >= 0, 5 + m.dear >= m.price))
m.clearing = Complementarity(
    expr=complements(m.price >= 0, m.cheap + m.dear >= 6 / m.price)
)

results = pyo.SolverFactory("asl:scdvi-ampl").solve(m, options={"time_limit": 10})
pyo.assert_optimal_termination(results)
print(f"price {m.price.value:.4f}, supplies {m.cheap.value:.4f} and {m.dear.value:.4f}")
