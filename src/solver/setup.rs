//! Giving a solver f, its Jacobian, and a reduction over processes.

use std::cell::RefCell;

use super::Solver;
use crate::error::{Reply, Result, bad_argument};
use crate::iteration::TypicalSizes;
use crate::memory::copied;
use crate::problem::{Combine, HostProducts, Index, Pattern, Problem, Reduction, Source};

/// A Jacobian that is known by its products with vectors. Every output arrives zeroed.
pub struct Products<'a>(HostProducts<'a>);

impl<'a> Products<'a> {
    /// `product(x, v, out)` writes ∇f(x) v.
    pub fn new(product: impl FnMut(&[f64], &[f64], &mut [f64]) -> Reply + 'a) -> Self {
        Self(HostProducts {
            product: Some(RefCell::new(Box::new(product))),
            ..HostProducts::default()
        })
    }

    /// Each product is a difference of f.
    pub fn differences() -> Self {
        Self(HostProducts::default())
    }

    /// `product(x, v, out)` writes ∇f(x)ᵀ v, which adjoint sensitivities need.
    #[must_use]
    pub fn transpose(
        mut self,
        product: impl FnMut(&[f64], &[f64], &mut [f64]) -> Reply + 'a,
    ) -> Self {
        self.0.transpose = Some(RefCell::new(Box::new(product)));
        self
    }

    /// `diagonal(x, out)` writes the diagonal of ∇f(x), for the metric and the preconditioner.
    #[must_use]
    pub fn diagonal(mut self, diagonal: impl FnMut(&[f64], &mut [f64]) -> Reply + 'a) -> Self {
        self.0.diagonal = Some(RefCell::new(Box::new(diagonal)));
        self
    }
}

/// The last f and the last Jacobian that were set apply, in whichever order they came. Without a
/// Jacobian the solver takes differences of f, colored ones if a pattern is set that has not
/// served affine data.
impl<'a> Solver<'a> {
    /// `f(x, out)` writes every entry of f(x).
    pub fn set_function(&mut self, f: impl FnMut(&[f64], &mut [f64]) -> Reply + 'a) {
        self.changed().set_function(Box::new(f));
    }

    /// `jacobian(x, out)` writes ∇f(x), n × n and column-major, into zeros.
    pub fn set_jacobian_dense(&mut self, jacobian: impl FnMut(&[f64], &mut [f64]) -> Reply + 'a) {
        let source = Source::Dense(RefCell::new(Box::new(jacobian)));
        self.changed().set_jacobian(source);
    }

    /// Takes a dense Jacobian from n differences of f.
    pub fn set_jacobian_dense_differences(&mut self) {
        self.changed().set_jacobian(Source::DenseDifferences);
    }

    /// Says where the entries of a sparse Jacobian lie. A callback that was set for another
    /// pattern must be set again. Affine data keeps its own until [`Self::set_affine_sparse`].
    pub fn set_pattern<I: Index>(&mut self, pattern: Pattern<I>) -> Result<()> {
        self.try_change(|problem| problem.set_pattern(pattern))
    }

    /// `jacobian(x, values)` writes the entries of ∇f(x) in the pattern's order, into zeros.
    pub fn set_jacobian_sparse(
        &mut self,
        mut jacobian: impl FnMut(&[f64], &mut [f64]) -> Reply + 'a,
    ) {
        self.set_jacobian_low_rank(0, move |x, values, _, _| jacobian(x, values));
    }

    /// Takes the pattern's entries from differences of f, one for each group of columns that have
    /// no row in common.
    pub fn set_jacobian_sparse_differences(&mut self) {
        self.changed().set_jacobian(Source::SparseDifferences);
    }

    /// ∇f(x) is the pattern's matrix plus U Vᵀ. `jacobian(x, values, u, v)` writes its entries
    /// and both factors, which are n × `rank` and column-major, into zeros.
    pub fn set_jacobian_low_rank(
        &mut self,
        rank: usize,
        jacobian: impl FnMut(&[f64], &mut [f64], &mut [f64], &mut [f64]) -> Reply + 'a,
    ) {
        let source = Source::Sparse(rank, RefCell::new(Box::new(jacobian)));
        self.changed().set_jacobian(source);
    }

    /// Solves without the entries of the Jacobian, in memory that is linear in n.
    pub fn set_jacobian_product(&mut self, products: Products<'a>) {
        self.changed().set_jacobian(Source::Products(products.0));
    }

    /// f(x) = M x + c, with M n × n and column-major. It replaces both f and the Jacobian.
    pub fn set_affine_dense(&mut self, matrix: &[f64], offset: &[f64]) -> Result<()> {
        self.try_change(|problem| problem.set_affine_dense(matrix, offset))
    }

    /// The same, with the entries of M in the pattern's order.
    pub fn set_affine_sparse(&mut self, values: &[f64], offset: &[f64]) -> Result<()> {
        self.try_change(|problem| problem.set_affine_sparse(values, offset))
    }

    /// A new c for the same M.
    pub fn set_affine_offset(&mut self, offset: &[f64]) -> Result<()> {
        self.try_change(|problem| problem.set_affine_offset(offset))
    }

    /// Gives the size that each unknown and each row of f is expected to have, as positive numbers.
    /// The solver finds the units that are absent from the Jacobian, the start and the bounds.
    ///
    /// Sizes help where x starts at zero, or where the Jacobian has no entries. They do not loosen
    /// the test of convergence, but for the noise that it allows in f.
    pub fn set_typical_sizes(&mut self, x: Option<&[f64]>, f: Option<&[f64]>) -> Result<()> {
        let n = self.problem.n;
        let check = |name: &str, sizes: Option<&[f64]>| {
            let Some(sizes) = sizes else {
                return Ok(Vec::new());
            };
            if sizes.len() != n {
                return Err(bad_argument!("{name} has {} entries, not {n}", sizes.len()));
            }
            match sizes
                .iter()
                .position(|size| !(1e-100..=1e100).contains(size))
            {
                Some(i) => Err(bad_argument!(
                    "{name}[{i}] is {:?}, but a typical size must lie between 1e-100 and 1e100",
                    sizes[i]
                )),
                None => copied(sizes, "the typical sizes"),
            }
        };
        self.memory.given = TypicalSizes {
            x: check("x", x)?,
            f: check("f", f)?,
        };
        Ok(())
    }

    /// Makes this solver one of several processes that each hold a slice of x. `reduce` combines
    /// its values with those of all others, in place, and gives each the same result.
    pub fn set_reduction(&mut self, reduce: impl FnMut(Combine, &mut [f64]) -> Reply + 'a) {
        self.changed().reduction = Reduction::new(Some(Box::new(reduce)));
    }

    /// Makes this solver stand alone again.
    pub fn clear_reduction(&mut self) {
        self.changed().reduction = Reduction::new(None);
    }

    /// The results of the last solve do not belong to a changed problem.
    pub(super) fn changed(&mut self) -> &mut Problem<'a> {
        self.outcome = None;
        &mut self.problem
    }

    fn try_change(&mut self, change: impl FnOnce(&mut Problem<'a>) -> Result<()>) -> Result<()> {
        change(&mut self.problem)?;
        self.outcome = None;
        Ok(())
    }
}
