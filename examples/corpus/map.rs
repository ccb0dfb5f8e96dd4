//! A contact problem that is not condensed, posed as a simulator would: M = [A −H; Hᵀ 0] and
//! c = (g, w) become f(v) = A v + g and the outputs Hᵀv + w.

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};

use super::affine::Affine;

impl Affine {
    /// As [`Self::solver`], with the velocities alone as unknowns.
    pub fn solver_with_map(&self) -> scdvi::Result<Solver<'static>> {
        let (n, matrix) = (self.free, &self.matrix);
        // The rows, columns and values of A, and those of Hᵀ.
        let mut parts: [(Vec<usize>, Vec<usize>, Vec<f64>); 2] = Default::default();
        for (column, span) in matrix.colptr.windows(2).take(n).enumerate() {
            for k in span[0] as usize..span[1] as usize {
                let row = matrix.rowidx[k] as usize;
                let (rows, columns, values) = &mut parts[usize::from(row >= n)];
                rows.push(row.checked_sub(n).unwrap_or(row));
                columns.push(column);
                values.push(matrix.values[k]);
            }
        }
        let [mass, map] = &parts;
        let mut solver = Solver::new(n)?;
        solver.set_pattern(Pattern::triplets(&mass.0, &mass.1))?;
        solver.set_affine_sparse(&mass.2, &self.c[..n])?;
        let pattern = Pattern::triplets(&map.0, &map.1);
        solver.set_map(self.n - n, pattern, &map.2, Some(&self.c[n..]))?;
        solver.add(n, Term::coulomb(self.contact_size(), &self.mu)?)?;
        solver.options_mut().absolute_tolerance = self.tolerance();
        Ok(solver)
    }
}
