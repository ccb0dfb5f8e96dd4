//! Lemke's pivoting method for a small, dense, affine problem on a box.
//!
//! It needs no merit function and no regular matrix, and it solves every monotone problem that has
//! a solution, and many others.

use crate::error::Result;
use crate::memory::{area, refill, reserve};
use crate::problem::Bounds;
use crate::scatter::scatter;
use crate::vector::{add_scaled, max_abs};

/// An entry below this share of its column's largest is taken for a rounded zero.
const PIVOT_SHARE: f64 = 1e-11;

/// A variable y ≥ 0 of the standard form 0 ≤ y ⊥ w ≥ 0.
#[derive(Clone, Copy)]
enum Role {
    /// Moves an unknown from its anchor by `scale` · y. A free unknown has one for each direction.
    Move { index: usize, scale: f64 },
    /// The multiplier that keeps the variable before it at most `width`.
    Cap { width: f64 },
}

/// basic = column(constant) + Σ column(j) · nonbasic(j). Labels: w is 0..m, y is m..2m, and the
/// artificial variable is 2m. The w of an equation that has been solved comes after that, so that it
/// is the complement of nothing.
#[derive(Default)]
pub(super) struct Tableau {
    roles: Vec<Role>,
    entries: Vec<f64>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    pivot_column: Vec<f64>,
    f: Vec<f64>,
    /// Whether a row's variable must not be negative.
    has_sign: Vec<bool>,
    /// The first row and the first column of each free unknown that is still split.
    free: Vec<(usize, usize)>,
}

/// The problem 0 ∈ f + J (x − anchor) + N(x). The anchor lies on a bound wherever there is one.
pub(super) struct Affine<'s> {
    /// Column-major.
    pub jacobian: &'s [f64],
    pub f: &'s [f64],
    pub bounds: &'s Bounds,
    /// Rows and unknowns are scaled by these, which makes the entries comparable.
    pub row_scales: &'s [f64],
    pub column_scales: &'s [f64],
}

impl Tableau {
    /// Moves `x` from the anchor to a solution. False, with `x` unchanged, if none was found.
    /// Each `attempt` after the first follows another path.
    pub(super) fn solve(
        &mut self,
        problem: &Affine,
        x: &mut [f64],
        attempt: u64,
        is_late: impl Fn() -> bool,
    ) -> Result<bool> {
        self.assign_roles(problem)?;
        self.fill(problem)?;
        self.eliminate_free_unknowns();
        self.cover(attempt);
        if !self.follow_path(is_late) {
            return Ok(false);
        }
        self.refine(problem)?;
        let m = self.roles.len();
        for (&label, &value) in self.basic.iter().zip(self.column(m + 1)) {
            if let Some(&Role::Move { index, scale }) = self.roles.get(label.wrapping_sub(m)) {
                x[index] += scale * value;
            }
        }
        Ok(true)
    }

    /// One step of iterative refinement on the final basis, which undoes the nudges of
    /// [`Self::cover`] and the rounding of the pivots.
    fn refine(&mut self, problem: &Affine) -> Result<()> {
        let (n, m) = (problem.f.len(), self.roles.len());
        let (columns, values) = self.entries.split_at_mut(m * (m + 1));
        let (y, f) = (&mut self.pivot_column, &mut self.f);
        refill(f, n, 0.0, "a tableau")?;
        f.copy_from_slice(problem.f);
        y.fill(0.0);
        for (&label, &value) in self.basic.iter().zip(&*values) {
            if (m..2 * m).contains(&label) {
                y[label - m] = value;
                if let Role::Move { index, scale } = self.roles[label - m] {
                    add_scaled(f, scale * value, &problem.jacobian[n * index..][..n]);
                }
            }
        }
        for (&label, column) in self.nonbasic.iter().zip(columns.chunks_exact(m.max(1))) {
            let mut split = self.free.iter();
            let row = match split.find(|free| label == free.1 || label == free.1 + 1) {
                Some(free) => label - free.1 + free.0,
                None if label > 2 * m => label - 2 * m - 1,
                None => label,
            };
            let w = match (self.roles.get(row), self.roles.get(row + 1)) {
                (Some(&Role::Move { index, scale }), next) => {
                    let is_capped = matches!(next, Some(Role::Cap { .. }));
                    let cap = if is_capped { y[row + 1] } else { 0.0 };
                    problem.row_scales[index] * scale.signum() * f[index] + cap
                }
                (Some(&Role::Cap { width }), _) => width - y[row - 1],
                (None, _) => continue,
            };
            add_scaled(values, -w, column);
        }
        Ok(())
    }

    fn assign_roles(&mut self, problem: &Affine) -> Result<()> {
        self.roles.clear();
        self.free.clear();
        reserve(&mut self.free, problem.f.len(), "a tableau")?;
        reserve(&mut self.roles, 2 * problem.f.len(), "a tableau")?;
        for (index, &scale) in problem.column_scales.iter().enumerate() {
            let (lower, upper) = (problem.bounds.lower[index], problem.bounds.upper[index]);
            let up = Role::Move { index, scale };
            let down = Role::Move {
                index,
                scale: -scale,
            };
            let width = (upper - lower) / scale;
            match (lower.is_finite(), upper.is_finite()) {
                _ if lower == upper => {}
                (true, true) => self.roles.extend([up, Role::Cap { width }]),
                (true, false) => self.roles.push(up),
                (false, true) => self.roles.push(down),
                (false, false) => {
                    self.free.push((self.roles.len(), self.roles.len()));
                    self.roles.extend([up, down]);
                }
            }
        }
        Ok(())
    }

    fn fill(&mut self, problem: &Affine) -> Result<()> {
        const WHAT: &str = "a tableau";
        let (n, m) = (problem.f.len(), self.roles.len());
        refill(&mut self.entries, area(m, m + 2, WHAT)?, 0.0, WHAT)?;
        refill(&mut self.pivot_column, m, 0.0, WHAT)?;
        refill(&mut self.basic, m, 0, WHAT)?;
        refill(&mut self.nonbasic, m + 1, 2 * m, WHAT)?;
        refill(&mut self.has_sign, m, true, WHAT)?;
        let constant = m * (m + 1);
        for (row, &role) in self.roles.iter().enumerate() {
            (self.basic[row], self.nonbasic[row]) = (row, m + row);
            match role {
                Role::Move { index: i, scale } => {
                    let weight = problem.row_scales[i] * scale.signum();
                    for (column, &role) in self.roles.iter().enumerate() {
                        if let Role::Move { index: j, scale } = role {
                            let entry = weight * problem.jacobian[i + n * j] * scale;
                            self.entries[row + m * column] = entry;
                        }
                    }
                    self.entries[constant + row] = weight * problem.f[i];
                }
                Role::Cap { width } => {
                    self.entries[row - 1 + m * row] = 1.0;
                    self.entries[row + m * (row - 1)] = -1.0;
                    self.entries[constant + row] = width;
                }
            }
        }
        Ok(())
    }

    /// Solves the equations for the free unknowns, as far as their matrix has rank. Split in two,
    /// they would lead the path off on a ray unless the problem is monotone.
    fn eliminate_free_unknowns(&mut self) {
        let m = self.roles.len();
        let least = 100.0 * PIVOT_SHARE * max_abs(&self.entries[..m * m]);
        loop {
            let (mut largest, mut pivot) = (least, None);
            for (k, &(_, column)) in self.free.iter().enumerate() {
                for (j, &(row, _)) in self.free.iter().enumerate() {
                    // Pivots on the diagonal keep what remains monotone.
                    let favor = if row == column { 10.0 } else { 1.0 };
                    let size = favor * self.entries[row + m * column].abs();
                    if size > largest {
                        (largest, pivot) = (size, Some((j, k)));
                    }
                }
            }
            let Some((j, k)) = pivot else { break };
            let (row, column) = (self.free[j].0, self.free[k].1);
            self.exchange(row, column);
            self.nonbasic[column] = 2 * m + 1 + row;
            self.has_sign[row..row + 2].fill(false);
            self.free[k].1 = self.free[j].1;
            self.free.swap_remove(j);
        }
        for &(row, column) in &self.free {
            (self.basic[row], self.basic[row + 1]) = (column, column + 1);
        }
    }

    /// Writes the column of the artificial variable.
    fn cover(&mut self, attempt: u64) {
        let m = self.roles.len();
        let (cover, values) = self.entries[m * m..].split_at_mut(m);
        let spread = if attempt == 0 { 0.0 } else { 2.0 };
        let nudge = 1e-12 * max_abs(values);
        for row in (0..m).filter(|&row| self.has_sign[row]) {
            if let Role::Move { .. } = self.roles[row] {
                let draw = scatter(attempt * m as u64 + row as u64);
                cover[row] = (spread * draw).exp();
                // Unequal, tiny additions break ties, on which the method could cycle.
                values[row] += nudge * (1.5 + draw);
            }
        }
    }

    fn column(&self, index: usize) -> &[f64] {
        let m = self.roles.len();
        &self.entries[m * index..][..m]
    }

    fn follow_path(&mut self, is_late: impl Fn() -> bool) -> bool {
        let m = self.roles.len();
        // The artificial variable enters at the least value that makes every w non-negative.
        let needs = self.column(m + 1).iter().zip(self.column(m));
        let needs = needs.map(|(value, cover)| -value / cover).enumerate();
        let neediest = needs
            .filter(|&(row, need)| self.has_sign[row] && need > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((artificial_row, _)) = neediest else {
            return true;
        };
        let mut left = self.exchange(artificial_row, m);
        for _ in (0..20 * m + 200).take_while(|_| !is_late()) {
            let complement = (left + m) % (2 * m);
            let column = self.nonbasic.iter().position(|&label| label == complement);
            let blocked = column.and_then(|j| Some((self.blocking_row(j, artificial_row)?, j)));
            let Some((row, column)) = blocked else {
                return false;
            };
            left = self.exchange(row, column);
            if row == artificial_row {
                return true;
            }
        }
        false
    }

    /// The row that reaches zero first as this column's variable grows. None on an endless ray.
    fn blocking_row(&self, column: usize, artificial_row: usize) -> Option<usize> {
        let (rates, values) = (self.column(column), self.column(self.roles.len() + 1));
        let least_rate = PIVOT_SHARE * max_abs(rates);
        let falling =
            (0..rates.len()).filter(|&row| self.has_sign[row] && rates[row] < -least_rate);
        let distance = |row: usize| {
            let favor = if row == artificial_row {
                1.0 - 1e-9
            } else {
                1.0
            };
            favor * values[row].max(0.0) / -rates[row]
        };
        falling.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// Swaps a basic and a nonbasic variable, and returns the label of the one that left the basis.
    fn exchange(&mut self, row: usize, column: usize) -> usize {
        let m = self.roles.len();
        let pivot = self.entries[row + m * column];
        for (scaled, entry) in self
            .pivot_column
            .iter_mut()
            .zip(&self.entries[m * column..])
        {
            *scaled = entry / pivot;
        }
        self.pivot_column[row] = pivot.recip();
        for (j, entries) in self.entries.chunks_exact_mut(m).enumerate() {
            if j == column {
                entries.copy_from_slice(&self.pivot_column);
            } else if entries[row] != 0.0 {
                let factor = std::mem::take(&mut entries[row]);
                add_scaled(entries, -factor, &self.pivot_column);
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.nonbasic[column]
    }
}
