//! A gap and a force that are both positive numbers.

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub gap: f64,
    pub force: f64,
    /// What the step should make of gap · force.
    pub aim: f64,
    pub gap_change: f64,
    pub force_change: f64,
}

impl Pair {
    pub(super) fn centered(gap: f64, product: f64) -> Self {
        Self {
            gap,
            force: product / gap,
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn change_gap(&mut self, change: f64) {
        self.gap_change = change;
        self.force_change = (self.aim - self.force * change) / self.gap - self.force;
    }

    #[inline]
    pub(super) fn change_force(&mut self, change: f64) {
        self.force_change = change;
        self.gap_change = (self.aim - self.gap * change) / self.force - self.gap;
    }

    #[inline]
    pub(super) fn after(&self, length: f64) -> (f64, f64) {
        (
            self.gap + length * self.gap_change,
            self.force + length * self.force_change,
        )
    }

    /// The larger of `fall` and the share of itself that the gap or the force loses.
    #[inline]
    pub(super) fn raise_fall(&self, mut fall: f64) -> f64 {
        for (value, change) in [(self.gap, self.gap_change), (self.force, self.force_change)] {
            if -change > fall * value {
                fall = -change / value;
            }
        }
        fall
    }
}
