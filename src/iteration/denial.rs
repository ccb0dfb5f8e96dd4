//! Puts a method's certificate of "no solution" before the verdict.

use super::flow::Flow;
use super::state::Iteration;
use crate::memory::refill;
use crate::verdict::{Cause, Diagnosis, Farkas};

impl<'a> Iteration<'_, 'a> {
    pub(crate) fn farkas(&self) -> Farkas<'_, 'a> {
        Farkas {
            problem: self.problem,
            terms: self.terms,
            bounds: self.work.bounds,
        }
    }

    /// The largest coefficient that keeps `y` from being a certificate, in the units of the metric.
    /// `None` where it would be none even without such coefficients.
    pub(crate) fn error_as_certificate(&mut self, y: &[f64]) -> Option<f64> {
        let [sum, _] = self.with_farkas(|farkas, [strays, sizes]| farkas.weigh(y, strays, sizes));
        let strays = self.work.scratch.iter().zip(&self.work.metric.diagonal);
        let errors = strays.map(|(stray, gamma)| stray.abs() / gamma.sqrt());
        (sum < 0.0).then(|| errors.fold(0.0, f64::max))
    }

    /// Ends the solve if the weights `y` of the rows prove that there is no solution.
    pub(crate) fn deny_by(&mut self, y: &[f64]) -> Flow {
        let options = self.options;
        if !self.with_farkas(|farkas, room| farkas.is_proof(y, options, room)) {
            return Ok(());
        }
        let largest = crate::vector::max_abs(y);
        let kept = &mut *self.work.certificate;
        refill(kept, y.len(), 0.0, "a certificate")?;
        // A power of two keeps the bits that were checked.
        crate::vector::add_scaled(kept, crate::vector::power_of_two_below(largest).recip(), y);
        self.problem.arrangement.restore(kept);
        let metric = &self.work.metric.diagonal;
        let share = |i: usize| y[i].abs() * metric[i].sqrt();
        self.conclude(Diagnosis::new(Cause::NoSolution, y.len(), share))
    }

    /// Lends the scratch vector and the target as room.
    fn with_farkas<T>(&mut self, work: impl FnOnce(Farkas, [&mut [f64]; 2]) -> T) -> T {
        let farkas = Farkas {
            problem: self.problem,
            terms: self.terms,
            bounds: self.work.bounds,
        };
        work(farkas, [&mut self.work.scratch, &mut self.work.target])
    }
}
