//! A start for blocks with many more unknowns than rows, such as one budget on a large box.
//!
//! The exact method changes one coordinate at a time, which there takes time quadratic in the size.
//! This is Newton's method on the dual function of the rows' multipliers, with exact line searches.
//! Each step moves any number of coordinates, and the exact method only confirms or mends the end.

use super::working_set::Program;
use crate::terms::l1::Place;
use crate::vector::add_scaled;

impl Program<'_> {
    pub(super) fn is_wide(&self) -> bool {
        let (size, count) = (self.block.size, self.block.places.len());
        size >= 256 && count - size <= size / 8
    }

    /// Leaves a working set that is near the optimal one.
    pub(super) fn approach(&mut self) {
        let (size, count) = (self.block.size, self.block.places.len());
        self.block.places.fill(Place::Right);
        self.work.shifted[..size].copy_from_slice(self.site.z);
        self.work.rates[..size].fill(0.0);
        self.assign(0.0);
        self.work.revision += 1;
        for _ in 0..20 + 4 * (count - size) {
            let violation = self.worst_row();
            if violation
                .is_some_and(|violation| !self.take_up(violation.constraint, violation.sign))
            {
                return;
            }
            if !self.take_newton_step() && violation.is_none() {
                return;
            }
        }
    }

    /// Raises the multiplier of a violated row until the row is met. False if it never is.
    fn take_up(&mut self, k: usize, sign: f64) -> bool {
        let place = self.block.places[k].end(sign > 0.0);
        let normal = &mut self.work.rates[..self.block.size];
        normal.fill(0.0);
        add_scaled(normal, sign, self.block.row(k));
        let step = self.search(
            sign * self.block.functions[k].extent(place).0,
            f64::INFINITY,
        );
        if step.is_finite() {
            self.block.places[k] = place;
            self.work.anchors[k] = sign * step;
            self.assign(step);
        }
        step.is_finite()
    }

    /// Moves the held rows' multipliers toward those of the working set. Returns whether that set
    /// has changed and another step can follow.
    fn take_newton_step(&mut self) -> bool {
        let held = self.block.held_rows().count();
        self.factor();
        if self.work.rows.len() < held {
            return false;
        }
        self.settle();
        self.work.rates[..self.block.size].fill(0.0);
        let (mut level, mut limit, mut blocker) = (0.0, 1.0, None);
        for index in 0..held {
            let k = self.work.rows[index];
            let (from, to) = (self.work.anchors[k], self.work.multipliers[k]);
            add_scaled(&mut self.work.rates, to - from, self.block.row(k));
            level += (to - from) * self.extent(k).0;
            let (least, greatest) = self.slopes(k);
            if (to < least || to > greatest) && from / (from - to) < limit {
                (limit, blocker) = (from / (from - to), Some(k));
            }
        }
        let step = self.search(level, limit);
        for &k in &self.work.rows {
            self.work.anchors[k] += step * (self.work.multipliers[k] - self.work.anchors[k]);
        }
        let blocker = blocker.filter(|_| step == limit);
        if let Some(k) = blocker {
            self.block.places[k] = Place::Right;
        }
        self.assign(step) || blocker.is_some()
    }

    /// The place and value of coordinate j, after this step along the normal in `rates`.
    #[inline]
    fn coordinate(&self, j: usize, step: f64) -> (Place, f64) {
        let (function, metric) = (&self.block.functions[j], self.site.metric[j]);
        let z = self.work.shifted[j] - step * self.work.rates[j] / metric;
        (function.place(z, metric), function.sharp_prox(z, metric))
    }

    /// Takes the step, and returns whether any coordinate has changed its place.
    fn assign(&mut self, step: f64) -> bool {
        let mut has_changed = false;
        for j in 0..self.block.size {
            let place;
            (place, self.d[j]) = self.coordinate(j, step);
            has_changed |= std::mem::replace(&mut self.block.places[j], place) != place;
            self.work.shifted[j] -= step * self.work.rates[j] / self.site.metric[j];
        }
        has_changed
    }

    /// The step, up to `limit`, at which the product of d with the normal in `rates` has fallen to
    /// `level`. That product is piecewise linear, so Newton's method in a bracket ends exactly.
    fn search(&self, level: f64, limit: f64) -> f64 {
        let (mut low, mut high, mut step) =
            (0.0, limit, if limit.is_finite() { limit } else { 0.0 });
        for _ in 0..60 {
            let (mut excess, mut slope, mut steepest) = (-level, 0.0, 0.0);
            for (j, &entry) in self.work.rates[..self.block.size].iter().enumerate() {
                let (place, d) = self.coordinate(j, step);
                let give = entry * entry / self.site.metric[j];
                excess += entry * d;
                slope += if place.is_held() { 0.0 } else { give };
                steepest += give;
            }
            *(if excess > 0.0 { &mut low } else { &mut high }) = step;
            let next = step + excess / slope;
            if low >= high || (next - step).abs() <= 1e-12 * step {
                return step;
            }
            step = if low < next && next < high {
                next
            } else if high.is_finite() {
                0.5 * (low + high)
            } else {
                4.0 * step + excess / steepest
            };
        }
        high
    }
}
