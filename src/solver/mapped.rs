//! Giving a solver a map, terms on its outputs, and their multipliers.

use super::Solver;
use super::map::Mapped;
use super::sensitivity::check_values;
use crate::error::{Error, Result, bad_argument};
use crate::memory::copied;
use crate::problem::{AffineMap, Index, Pattern};
use crate::terms::{Term, Terms};

impl<'a> Solver<'a> {
    /// Sets y = A x + offset, with `values` in the order of the pattern of A, which is `outputs` × n.
    /// Entry k of y counts as unknown n + k in [`Self::add`], so the problem becomes
    /// 0 ∈ f(x) + ∂q(x) + Aᵀ∂p(y). A map without outputs is none.
    ///
    /// A new map keeps f and the terms on x. With another number of outputs it removes the terms on
    /// them. With the same number each of those stays until a new term overlaps it.
    pub fn set_map<I: Index>(
        &mut self,
        outputs: usize,
        pattern: Pattern<I>,
        values: &[f64],
        offset: Option<&[f64]>,
    ) -> Result<()> {
        let map = AffineMap::new([outputs, self.size()], pattern, values, offset)?;
        match &mut self.mapped {
            Some(mapped) if mapped.map.outputs() == outputs => {
                mapped.map = map;
                mapped.terms.make_provisional()?;
            }
            mapped => *mapped = (outputs > 0).then(|| Box::new(Mapped::new(map))),
        }
        self.outcome = None;
        Ok(())
    }

    /// The number of outputs of the map, or zero.
    pub fn outputs(&self) -> usize {
        (self.mapped.as_ref()).map_or(0, |mapped| mapped.map.outputs())
    }

    /// Has the next solve start from these multipliers, one for each output, in place of zeros.
    pub fn set_multipliers(&mut self, start: &[f64]) -> Result<()> {
        check_values("start", start, self.outputs())?;
        if let Some(mapped) = &mut self.mapped {
            mapped.start = copied(start, "the multipliers")?;
        }
        Ok(())
    }

    /// Writes λ ∈ ∂p(y) for each output, at the point that the last solve returned. A contact force
    /// is −λ.
    pub fn multipliers(&mut self, out: &mut [f64]) -> Result<()> {
        let (outputs, len) = (self.outputs(), out.len());
        if len != outputs {
            return Err(bad_argument!(
                "out has {len} entries, but there are {outputs} outputs"
            ));
        }
        self.solution().map(drop)?;
        match self.mapped {
            Some(_) => self.with_inner(|inner, form| inner.write_multipliers(form, out)),
            None => Ok(()),
        }
    }

    /// Adds a term that reaches beyond the n unknowns.
    pub(super) fn add_on_outputs(&mut self, first: usize, term: Term<'a>) -> Result<()> {
        let (n, len) = (self.size(), term.unknowns());
        self.check_range(first, len)?;
        let end = n + self.outputs();
        let Some(mapped) = self.mapped.as_mut().filter(|_| len > 0) else {
            return Ok(());
        };
        if first >= n {
            return mapped.terms.add(end, first, term);
        }
        let view = term.view();
        if !view.is_divisible() {
            return Err(bad_argument!(
                "first: a term from unknown [{first}] runs on into the outputs, which begin at \
                 [{n}]; only a box or an l1 norm may lie on both"
            ));
        }
        let parts = [
            view.part(|i| first + i < n)?,
            view.part(|i| first + i >= n)?,
        ];
        let [on_unknowns, on_outputs] = parts;
        mapped.terms.check_overlap(n, on_outputs.unknowns())?;
        self.terms.add(n, first, on_unknowns)?;
        mapped.terms.add(end, n, on_outputs)
    }

    /// Checks that `len` unknowns or outputs from `first` are among those that there are.
    pub(crate) fn check_range(&self, first: usize, len: usize) -> Result<()> {
        let (n, outputs) = (self.size(), self.outputs());
        Terms::check_range(n + outputs, first, len).map_err(|error| match outputs {
            0 => error,
            _ => Error::Argument(format!("{error}: {n} in x, and then {outputs} outputs")),
        })
    }
}
