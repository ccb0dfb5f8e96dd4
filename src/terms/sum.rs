//! q as the sum of its terms (Lemma 3.8): the prox and the subspace go range by range.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut, Range};

use super::recast::TermView;
use super::series::{Series, Traits};
use super::{Approximation, Barriers, MetricKind, StepInput, Subspace, Sweep, Term};
use crate::error::{Fault, Result, bad_argument};
use crate::memory;
use crate::problem::{Bounds, Problem, Role};
use crate::statistics::{UNTIMED_SIZE, count, timed};
use crate::vector::all_finite;

/// q: a sum of terms on disjoint ranges. Unknowns that no term covers are free.
///
/// Every method that takes the problem counts and times itself in its tally, uses its threads,
/// and returns the same kind of fault on all processes. The others speak of this process alone.
#[derive(Default)]
pub(crate) struct Terms<'a> {
    by_first: BTreeMap<usize, Box<dyn Series + 'a>>,
    /// The first unknowns, ascending, of the terms that give way to any that overlaps them.
    provisional: Vec<usize>,
    sweep_buffer: Vec<f64>,
}

impl<'a> Terms<'a> {
    /// Puts `term` on the unknowns from `first`, in place of a term on exactly the same range.
    pub(crate) fn add(&mut self, n: usize, first: usize, term: Term<'a>) -> Result<()> {
        let len = term.unknowns();
        Self::check_range(n, first, len)?;
        if len == 0 {
            return Ok(());
        }
        self.check_overlap(first, len)?;
        while let Some((start, _)) = { self.overlapping(first, len).next_back() } {
            self.by_first.remove(&start);
            if let Ok(place) = self.provisional.binary_search(&start) {
                self.provisional.remove(place);
            }
        }
        self.by_first.insert(first, term.0);
        Ok(())
    }

    /// The ends of the terms that a range meets.
    fn overlapping(
        &self,
        first: usize,
        len: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let before = self.by_first.range(..first).next_back();
        (before
            .into_iter()
            .chain(self.by_first.range(first..first + len)))
        .map(|(&start, term)| (start, start + term.unknowns()))
        .filter(move |&(_, end)| end > first)
    }

    /// Checks that a term on this range would replace every term that it meets.
    pub(crate) fn check_overlap(&self, first: usize, len: usize) -> Result<()> {
        let stays = |&(start, end): &(usize, usize)| {
            (start, end) != (first, first + len) && self.provisional.binary_search(&start).is_err()
        };
        match self.overlapping(first, len).rfind(stays) {
            Some((start, end)) => Err(bad_argument!(
                "first: the new term on unknowns [{first}] to [{}] overlaps the term on \
                 unknowns [{start}] to [{}]; only the very same range may be replaced",
                first + len - 1,
                end - 1
            )),
            None => Ok(()),
        }
    }

    /// Has each of the present terms give way to any later one that overlaps it.
    pub(crate) fn make_provisional(&mut self) -> Result<()> {
        memory::reserve(&mut self.provisional, self.by_first.len(), "the terms")?;
        self.provisional.clear();
        self.provisional.extend(self.by_first.keys());
        Ok(())
    }

    /// Each term with its first unknown, in ascending order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, TermView<'_>)> {
        (self.by_first.iter()).map(|(&first, term)| (first, TermView(&**term)))
    }

    /// Clears the flags of the unknowns on which q depends.
    pub(crate) fn mark_free(&self, is_free: &mut [bool]) {
        for (first, term) in self.iter() {
            (0..term.unknowns()).for_each(|i| is_free[first + i] = term.ignores(i));
        }
    }

    /// States q for a problem whose unknowns are the `kept` ones, in ascending order, among which is
    /// each that is not free. A term that loses unknowns is made anew in `made`. Of the others,
    /// `loans` gets the first unknown here and there.
    pub(crate) fn restrict(
        &self,
        kept: &[u32],
        made: &mut Terms,
        loans: &mut Vec<(usize, usize)>,
    ) -> Result<()> {
        let place = |unknown: usize| kept.partition_point(|&other| (other as usize) < unknown);
        for (first, term) in self.iter() {
            let stays = &kept[place(first)..place(first + term.unknowns())];
            if stays.len() == term.unknowns() {
                memory::push(loans, (first, place(first)), "the terms")?;
            } else {
                let part = term.part(|i| stays.binary_search(&((first + i) as u32)).is_ok())?;
                made.add(kept.len(), place(first), part)?;
            }
        }
        Ok(())
    }

    /// Moves the term that begins at `first` to a `place` in `other` that is known to be vacant.
    pub(crate) fn hand_over(&mut self, first: usize, other: &mut Self, place: usize) {
        if let Some(term) = self.by_first.remove(&first) {
            other.by_first.insert(place, term);
        }
    }

    /// Checks that `len` unknowns from `first` are among the n that there are.
    pub(crate) fn check_range(n: usize, first: usize, len: usize) -> Result<()> {
        if first > n || len > n - first {
            return Err(bad_argument!(
                "first: a term of {len} unknowns from unknown [{first}] runs out of range, \
                 as there are {n} unknowns"
            ));
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_first.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.by_first.clear();
        self.provisional.clear();
    }

    /// The approximation step. On success all of `out` is finite.
    pub(crate) fn approximate(
        &mut self,
        problem: &Problem,
        input: StepInput,
        out: &mut Approximation<impl DerefMut<Target = [f64]>>,
    ) -> Result<(), Fault> {
        count(&problem.tally.prox_evaluations);
        let is_timed = problem.n > UNTIMED_SIZE || !self.is_box();
        let local = timed(is_timed.then_some(&problem.tally.prox_seconds), || {
            self.approximate_locally(problem, input, [&mut out.z, &mut out.d, &mut out.v])
        });
        problem.reduction.agree(local)
    }

    /// The same without a word to other processes.
    pub(crate) fn approximate_locally(
        &mut self,
        problem: &Problem,
        input: StepInput,
        [z, d, v]: [&mut [f64]; 3],
    ) -> Result<(), Fault> {
        let n = input.x.len();
        for (((z, x), f), metric) in z.iter_mut().zip(input.x).zip(input.f).zip(input.metric) {
            *z = x - f / metric;
        }
        if !all_finite(z) {
            return Err(Fault::Undefined("the prox"));
        }
        let leave_free = |range: Range<usize>, d: &mut [f64], v: &mut [f64]| {
            d[range.clone()].copy_from_slice(&z[range.clone()]);
            v[range.clone()].copy_from_slice(&input.f[range]);
        };
        let mut done = 0;
        for (&first, term) in &mut self.by_first {
            leave_free(done..first, d, v);
            done = first + term.unknowns();
            let (d, v) = (&mut d[first..done], &mut v[first..done]);
            term.approximate(&problem.threads, first, input, z, d, v)?;
        }
        leave_free(done..n, d, v);
        if all_finite(d) && all_finite(v) {
            Ok(())
        } else {
            Err(Fault::Undefined("the prox"))
        }
    }

    /// The active-set query, for the last call of [`Self::approximate`].
    pub(crate) fn subspace(
        &mut self,
        problem: &Problem,
        input: StepInput,
        step: &Approximation<impl Deref<Target = [f64]>>,
        out: &mut Subspace,
    ) -> Result<(), Fault> {
        let local = timed(&problem.tally.prox_seconds, || {
            out.reset(input.x.len())?;
            let mut terms = self.by_first.iter_mut();
            terms.try_for_each(|(&first, term)| term.subspace(first, input, &step.z, &step.d, out))
        });
        problem.reduction.agree(local)
    }

    /// Turns v, taken in the unit metric, into the natural residual.
    pub(crate) fn natural_residual(&self, x: &[f64], f: &[f64], v: &mut [f64]) {
        for (&first, term) in &self.by_first {
            term.natural_residual(&x[first..], &f[first..], &mut v[first..]);
        }
    }

    /// One Gauss–Seidel pass over the blocks for f = M x + c: each block in turn moves to its
    /// prox, taken with the latest x. On success x is finite.
    pub(crate) fn sweep(&mut self, sweep: Sweep, x: &mut [f64]) -> Result<(), Fault> {
        let mut done = 0;
        for (&first, term) in &mut self.by_first {
            sweep.relax_free(done..first, x);
            term.sweep(first, sweep, x, &mut self.sweep_buffer)?;
            done = first + term.unknowns();
        }
        sweep.relax_free(done..x.len(), x);
        if all_finite(x) {
            Ok(())
        } else {
            Err(Fault::Undefined("the prox"))
        }
    }

    /// Visits the range of every block of more than one unknown whose prox may mix its unknowns
    /// or needs a scalar metric.
    pub(crate) fn for_each_coupled_block(&self, mut visit: impl FnMut(Range<usize>, MetricKind)) {
        for (&first, term) in &self.by_first {
            let Traits { size, metric, .. } = term.traits();
            if size > 1 {
                for start in (first..first + term.unknowns()).step_by(size) {
                    visit(start..start + size, metric);
                }
            }
        }
    }

    pub(crate) fn bounds(&self, n: usize, out: &mut Bounds) -> Result<()> {
        memory::refill(&mut out.lower, n, f64::NEG_INFINITY, "the bounds")?;
        memory::refill(&mut out.upper, n, f64::INFINITY, "the bounds")?;
        for (&first, term) in &self.by_first {
            term.bounds(&mut out.lower[first..], &mut out.upper[first..]);
        }
        Ok(())
    }

    /// States all built-in terms to the interior path.
    pub(crate) fn describe(&self, n: usize, barriers: &mut Barriers) -> Result<()> {
        barriers.clear(n)?;
        for (&first, term) in &self.by_first {
            term.describe(first, barriers)?;
        }
        barriers.close()
    }

    /// Says of each unknown what q makes of it.
    pub(crate) fn assign_roles(&self, bounds: &Bounds, roles: &mut [Role]) {
        for ((role, &lower), &upper) in roles.iter_mut().zip(&bounds.lower).zip(&bounds.upper) {
            *role = Role::within(lower, upper);
        }
        for (&first, term) in &self.by_first {
            if !term.traits().is_box {
                roles[first..][..term.unknowns()].fill(Role::Tied);
            }
        }
    }

    /// The unknowns of each term that is no box.
    pub(crate) fn ranges_beyond_boxes(&self) -> impl Iterator<Item = Range<usize>> {
        let others = self
            .by_first
            .iter()
            .filter(|(_, term)| !term.traits().is_box);
        others.map(|(&first, term)| first..first + term.unknowns())
    }

    /// Whether q is the indicator of [`Self::bounds`] and nothing else.
    pub(crate) fn is_box(&self) -> bool {
        self.by_first.values().all(|term| term.traits().is_box)
    }

    /// Whether no term is a law such as Coulomb's.
    pub(crate) fn is_convex(&self) -> bool {
        self.by_first.values().all(|term| term.traits().is_convex)
    }

    /// Whether any term heeds smoothing.
    pub(crate) fn smooths(&self) -> bool {
        self.by_first.values().any(|term| term.traits().smooths)
    }

    /// Whether the interior path can see all of q.
    pub(crate) fn have_barriers(&self) -> bool {
        self.by_first.values().all(|term| term.traits().has_barrier)
    }

    pub(crate) fn has_custom(&self) -> bool {
        self.by_first.values().any(|term| term.traits().is_custom)
    }

    /// Forgets the warm starts of all terms.
    pub(crate) fn forget(&mut self) {
        self.by_first.values_mut().for_each(|term| term.forget());
    }
}
