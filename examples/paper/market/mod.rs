//! The Cournot-Nash market of section 7, with costs of change.
//!
//! Firms choose how much of each commodity to produce. The unknowns, and all data by firm and
//! commodity, are laid firm after firm.

mod data;
mod residual;

use scdvi::terms::{L1, Polyhedra, Term};
use scdvi::{Pattern, Result, Solver};

/// ε₁: below this supply the price follows its Taylor polynomial.
const LEAST_SUPPLY: f64 = 0.1;

/// ε₂, by which |x| is rounded in the production cost.
const ROUNDING: f64 = 1e-10;

/// The production cost (7.25) of one commodity at one firm.
#[derive(Clone, Copy)]
struct Cost {
    /// b.
    linear: f64,
    /// K^(−1/δ).
    scale: f64,
    /// 1/δ.
    exponent: f64,
}

impl Cost {
    fn new(b: f64, delta: f64, k: f64) -> Self {
        Self {
            linear: b,
            scale: k.powf(-1.0 / delta),
            exponent: 1.0 / delta,
        }
    }

    /// c′(x) and c″(x).
    fn derivatives(self, x: f64) -> (f64, f64) {
        let square = x * x + ROUNDING * ROUNDING;
        let secant = self.scale * square.powf(0.5 * (self.exponent - 1.0));
        let curvature = secant * (1.0 + (self.exponent - 1.0) * x * x / square);
        (self.linear + secant * x, curvature)
    }
}

/// The data of a market.
#[derive(Clone)]
pub struct Market {
    /// The paper's n.
    pub firms: usize,
    /// The paper's m.
    pub commodities: usize,
    /// Whether x ≥ 0 is imposed. The paper's rows do not imply it.
    pub is_nonnegative: bool,
    /// β, the cost of a unit of change.
    pub change_costs: Vec<f64>,
    /// a, the previous productions.
    pub previous: Vec<f64>,
    /// The paper's starting value of every unknown.
    start: f64,
    costs: Vec<Cost>,
    /// The γⱼ of (7.26).
    elasticities: Vec<f64>,
    /// The supply at which a price is 1: 1000 n in (7.26).
    demand: std::cell::Cell<f64>,
    /// Firm i has the rows from `row_starts[i]` to `row_starts[i + 1]`.
    row_starts: Vec<usize>,
    /// Ξ, row after row.
    rows: Vec<f64>,
    /// ζ.
    capacities: Vec<f64>,
}

impl Market {
    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.firms * self.commodities
    }

    /// The paper's starting point.
    pub fn start(&self) -> Vec<f64> {
        vec![self.start; self.size()]
    }

    /// A solver with default options. Its Jacobian is a diagonal plus a matrix of rank m.
    pub fn solver(&self) -> Result<Solver<'_>> {
        let mut solver = Solver::new(self.size())?;
        let diagonal: Vec<usize> = (0..self.size()).collect();
        solver.set_pattern(Pattern::triplets(&diagonal, &diagonal))?;
        solver.set_function(|x, out| {
            self.f(x, out);
            Ok(())
        });
        solver.set_jacobian_low_rank(self.commodities, |x, diagonal, u, v| {
            self.jacobian(x, diagonal, u, v);
            Ok(())
        });
        solver.add(0, self.term(&self.previous)?)?;
        Ok(solver)
    }

    /// Sets the demand to this multiple of the paper's. A solver of this market sees the change.
    pub fn set_demand(&self, factor: f64) {
        self.demand.set(1000.0 * self.firms as f64 * factor);
    }

    /// f: marginal cost less marginal revenue.
    pub fn f(&self, x: &[f64], out: &mut [f64]) {
        let prices = self.prices(x);
        for (i, [price, slope, _]) in (0..x.len()).zip(prices.iter().cycle()) {
            out[i] = self.costs[i].derivatives(x[i]).0 - price - x[i] * slope;
        }
    }

    /// ∇f = diagonal + U Vᵀ, where Vᵀ sums each commodity over the firms. U and V arrive zeroed.
    fn jacobian(&self, x: &[f64], diagonal: &mut [f64], u: &mut [f64], v: &mut [f64]) {
        let prices = self.prices(x);
        for (i, (j, [_, slope, curvature])) in (0..x.len()).zip(prices.iter().enumerate().cycle()) {
            diagonal[i] = self.costs[i].derivatives(x[i]).1 - slope;
            u[i + j * x.len()] = -slope - x[i] * curvature;
            v[i + j * x.len()] = 1.0;
        }
    }

    /// π, π′ and π″ of each commodity.
    fn prices(&self, x: &[f64]) -> Vec<[f64; 3]> {
        let mut supplies = vec![0.0; self.commodities];
        for portfolio in x.chunks_exact(self.commodities) {
            for (supply, x) in supplies.iter_mut().zip(portfolio) {
                *supply += x;
            }
        }
        let price = |(&supply, elasticity): (&f64, &f64)| {
            let (t, power) = (supply.max(LEAST_SUPPLY), elasticity.recip());
            let price = (self.demand.get() / t).powf(power);
            let slope = -power * price / t;
            let curvature = -(power + 1.0) * slope / t;
            let below = supply - t;
            [
                price + below * (slope + 0.5 * below * curvature),
                slope + below * curvature,
                curvature,
            ]
        };
        supplies.iter().zip(&self.elasticities).map(price).collect()
    }

    /// q: the costs of change from `previous`, on the feasible productions.
    pub fn term(&self, previous: &[f64]) -> Result<Term<'static>> {
        // The blocks of one term have equally many rows, so rows without a bound fill the gaps.
        let most = (0..self.firms).map(|firm| self.rows_of(firm).len()).max();
        let (rows, size) = (most.unwrap_or(0), self.commodities);
        let mut matrix = vec![0.0; self.size() * rows];
        let mut row_upper = vec![f64::INFINITY; self.firms * rows];
        for firm in 0..self.firms {
            for (l, (row, capacity)) in self.rows_of(firm).enumerate() {
                row_upper[firm * rows + l] = capacity;
                for (j, &entry) in row.iter().enumerate() {
                    matrix[(firm * size + j) * rows + l] = entry;
                }
            }
        }
        let zeros = self.is_nonnegative.then(|| vec![0.0; self.size()]);
        Term::polyhedron(Polyhedra {
            blocks: self.firms,
            size,
            rows,
            matrix: &matrix,
            row_upper: Some(&row_upper),
            row_lower: None,
            l1: L1 {
                weight: Some(&self.change_costs),
                center: Some(previous),
                lower: zeros.as_deref(),
                upper: None,
            },
        })
    }

    /// Each row ξ of a firm, with its bound ζ.
    fn rows_of(&self, firm: usize) -> impl ExactSizeIterator<Item = (&[f64], f64)> {
        let size = self.commodities;
        (self.row_starts[firm]..self.row_starts[firm + 1])
            .map(move |l| (&self.rows[l * size..][..size], self.capacities[l]))
    }
}
