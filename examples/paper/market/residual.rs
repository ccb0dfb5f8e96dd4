//! Judges an answer from the optimality conditions alone, with no code of the solver.

use super::Market;

/// A row, bound or kink counts as reached within this distance, relative to its terms.
const REACHED: f64 = 1e-11;

impl Market {
    /// The largest violation of a constraint, or entry of f(x) + s for the best s ∈ ∂q(x).
    pub fn residual(&self, x: &[f64]) -> f64 {
        self.residual_after(&self.previous, x)
    }

    /// The same, for other previous productions than the market's own.
    pub fn residual_after(&self, previous: &[f64], x: &[f64]) -> f64 {
        let mut f = vec![0.0; self.size()];
        self.f(x, &mut f);
        if !f.iter().all(|entry| entry.is_finite()) {
            return f64::INFINITY;
        }
        let size = self.commodities;
        let of_firm = |(firm, force)| {
            let own = firm * size..(firm + 1) * size;
            self.firm_residual(firm, &previous[own.clone()], &x[own], force)
        };
        let firms = f.chunks_exact_mut(size).enumerate();
        firms.map(of_firm).fold(0.0, f64::max)
    }

    fn firm_residual(&self, firm: usize, previous: &[f64], x: &[f64], force: &mut [f64]) -> f64 {
        let length = x.iter().fold(1.0, |most, x| x.abs().max(most));
        let axis = |j: usize, entry: f64| (0..x.len()).map(|i| entry * f64::from(i == j)).collect();
        let mut normals = Vec::new();
        let mut violation = 0.0_f64;
        for (row, capacity) in self.rows_of(firm) {
            let excess = dot(row, x) - capacity;
            violation = violation.max(excess);
            if excess >= -REACHED * length * row.iter().sum::<f64>() {
                normals.push(Normal::new(row.to_vec(), f64::INFINITY));
            }
        }
        for (j, weight) in self.change_costs[firm * x.len()..][..x.len()]
            .iter()
            .enumerate()
        {
            // At a kink the slope is −β plus anything from 0 to 2β.
            let change = x[j] - previous[j];
            force[j] += if change > REACHED * length {
                *weight
            } else {
                -weight
            };
            if change.abs() <= REACHED * length && *weight > 0.0 {
                normals.push(Normal::new(axis(j, 1.0), 2.0 * weight));
            }
            if self.is_nonnegative && x[j] <= REACHED * length {
                violation = violation.max(-x[j]);
                normals.push(Normal::new(axis(j, -1.0), f64::INFINITY));
            }
        }
        balance(force, &mut normals);
        force
            .iter()
            .fold(violation, |most, entry| entry.abs().max(most))
    }
}

/// A direction in ∂q, with a multiplier from 0 to `most`.
struct Normal {
    direction: Vec<f64>,
    multiplier: f64,
    most: f64,
}

impl Normal {
    fn new(direction: Vec<f64>, most: f64) -> Self {
        Self {
            direction,
            multiplier: 0.0,
            most,
        }
    }

    /// The end of the multiplier's range toward which `change` leads.
    fn end(&self, change: f64) -> f64 {
        if change > 0.0 { self.most } else { 0.0 }
    }
}

/// Adds multiples of the normals to `force` that make it shortest: least squares with bounds, by
/// active sets. The multipliers never leave their ranges, so a failure can only overstate the
/// residual.
fn balance(force: &mut [f64], normals: &mut [Normal]) {
    let noise = 1e-15 * dot(force, force).sqrt();
    let mut loose: Vec<usize> = Vec::new();
    let mut factors = Factors::default();
    for _ in 0..10 * normals.len() {
        let gain = |normal: &Normal| {
            let descent = -dot(&normal.direction, force);
            let can_move = normal.multiplier != normal.end(descent);
            f64::from(can_move) * descent.abs()
        };
        let held = (0..normals.len()).filter(|k| !loose.contains(k));
        let gains = held.map(|k| (k, gain(&normals[k])));
        match gains.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((k, gain)) if gain > noise => loose.push(k),
            _ => return,
        }
        loop {
            for &k in &loose[factors.q.len()..] {
                if !factors.append(&normals[k].direction) {
                    return;
                }
            }
            let changes = factors.cancel(force);
            let room = |i: usize| {
                let normal = &normals[loose[i]];
                ((normal.end(changes[i]) - normal.multiplier) / changes[i]).abs()
            };
            let blocked = (0..loose.len()).filter(|&i| room(i) < 1.0);
            let first = blocked.min_by(|&a, &b| room(a).total_cmp(&room(b)));
            let step = first.map_or(1.0, room);
            for (i, (&k, &change)) in loose.iter().zip(&changes).enumerate() {
                let normal = &mut normals[k];
                let next = match first == Some(i) {
                    true => normal.end(change),
                    false => (normal.multiplier + step * change).clamp(0.0, normal.most),
                };
                add_scaled(force, next - normal.multiplier, &normal.direction);
                normal.multiplier = next;
            }
            let Some(i) = first else { break };
            loose.remove(i);
            factors.q.truncate(i);
            factors.r.truncate(i);
        }
    }
}

/// Q R of the normals whose multipliers are loose, both by columns.
#[derive(Default)]
struct Factors {
    q: Vec<Vec<f64>>,
    r: Vec<Vec<f64>>,
}

impl Factors {
    /// Gram-Schmidt. False if the column depends on the others.
    fn append(&mut self, column: &[f64]) -> bool {
        let (mut rest, mut r) = (column.to_vec(), Vec::new());
        for q in &self.q {
            let along = dot(q, &rest);
            add_scaled(&mut rest, -along, q);
            r.push(along);
        }
        let length = dot(&rest, &rest).sqrt();
        r.push(length);
        self.q
            .push(rest.iter().map(|entry| entry / length).collect());
        self.r.push(r);
        length > 1e-10
    }

    /// The multiples of the columns that cancel the most of `force`.
    fn cancel(&self, force: &[f64]) -> Vec<f64> {
        let mut multiples: Vec<f64> = self.q.iter().map(|q| -dot(q, force)).collect();
        for (i, r) in self.r.iter().enumerate().rev() {
            multiples[i] /= r[i];
            let multiple = multiples[i];
            add_scaled(&mut multiples[..i], -multiple, r);
        }
        multiples
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}
