//! Whole problems built backward from a known solution. Every term, form of the Jacobian and
//! method must find it.

use super::known::{CATALOG, Draw, Known};
use super::{distance, moved, seeds};
use crate::vector::{dot, max_abs};
use crate::{OptionRange, Options, Outcome, Pattern, Products, Smoothness, Solver};

/// f(x) = M e + curvature · (e − sin e) − g, where e is x less the solution. M is a tridiagonal
/// matrix plus u uᵀ, and strongly monotone, so that the solution is unique.
struct Model {
    /// Each after one free unknown.
    blocks: Vec<Known>,
    solution: Vec<f64>,
    g: Vec<f64>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    u: Vec<f64>,
    curvature: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Dense,
    DenseDifferences,
    Sparse,
    SparseDifferences,
    LowRank,
    Product,
    ProductDifferences,
    AffineDense,
    AffineSparse,
}

const FORMS: [Form; 9] = [
    Form::LowRank,
    Form::Dense,
    Form::DenseDifferences,
    Form::Sparse,
    Form::SparseDifferences,
    Form::Product,
    Form::ProductDifferences,
    Form::AffineDense,
    Form::AffineSparse,
];

impl Model {
    /// Two blocks of one kind and one of any. Odd seeds are symmetric, and one in eight is large.
    fn new(kind: usize, seed: u64, ties: bool, form: Form) -> Self {
        let mut draw = Draw::new(seed * 100 + kind as u64, ties);
        let kinds = [kind, kind, draw.rng.usize(..CATALOG.len())];
        let sizes = [
            if seed % 8 == 1 {
                56
            } else {
                draw.rng.usize(2..6)
            },
            3,
            2,
        ];
        let blocks: Vec<Known> = (0..3)
            .map(|k| CATALOG[kinds[k]].1(&mut draw, sizes[k]))
            .collect();
        let solution: Vec<f64> = blocks
            .iter()
            .flat_map(|block| [&[0.5], &block.x[..]].concat())
            .collect();
        let g = blocks
            .iter()
            .flat_map(|block| [&[0.0], &block.g[..]].concat())
            .collect();
        let n = solution.len();
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, draw.between(3.0, 5.0))).collect();
        for i in 1..n {
            let coupling = draw.between(-0.5, 0.5);
            let mirrored = if seed % 2 == 1 {
                coupling
            } else {
                draw.between(-0.5, 0.5)
            };
            entries.extend([(i, i - 1, coupling), (i - 1, i, mirrored)]);
        }
        let (rows, columns, values) = entries.into_iter().collect();
        let is_banded = matches!(
            form,
            Form::Sparse | Form::SparseDifferences | Form::AffineSparse
        );
        let reach = f64::from(!is_banded) / (n as f64).sqrt();
        let u = draw
            .vector(n)
            .iter()
            .map(|entry| 0.5 * reach * entry)
            .collect();
        let curvature = f64::from(!matches!(form, Form::AffineDense | Form::AffineSparse));
        Self {
            blocks,
            solution,
            g,
            rows,
            columns,
            values,
            u,
            curvature,
        }
    }

    /// out += (values + u uᵀ) v, or the same with the transpose.
    fn multiply(&self, values: &[f64], transposes: bool, v: &[f64], out: &mut [f64]) {
        for ((&row, &column), value) in self.rows.iter().zip(&self.columns).zip(values) {
            let (to, from) = if transposes {
                (column, row)
            } else {
                (row, column)
            };
            out[to] += value * v[from];
        }
        crate::vector::add_scaled(out, dot(&self.u, v), &self.u);
    }

    fn f(&self, x: &[f64]) -> Vec<f64> {
        let e = moved(x, -1.0, &self.solution);
        let mut f: Vec<f64> = e
            .iter()
            .zip(&self.g)
            .map(|(e, g)| self.curvature * (e - e.sin()) - g)
            .collect();
        self.multiply(&self.values, false, &e, &mut f);
        f
    }

    /// The tridiagonal part of the Jacobian.
    fn band(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.values.clone();
        (0..x.len())
            .for_each(|i| values[i] += self.curvature * (1.0 - (x[i] - self.solution[i]).cos()));
        values
    }

    fn dense(&self, x: &[f64]) -> Vec<f64> {
        let (n, band) = (x.len(), self.band(x));
        let mut dense: Vec<f64> = (0..n * n).map(|k| self.u[k % n] * self.u[k / n]).collect();
        (0..band.len()).for_each(|k| dense[self.rows[k] + n * self.columns[k]] += band[k]);
        dense
    }

    fn solver(&self, form: Form) -> Solver<'_> {
        let write = |out: &mut [f64], values: &[f64]| {
            out.copy_from_slice(values);
            Ok(())
        };
        let product = |transposes| {
            move |x: &[f64], v: &[f64], out: &mut [f64]| {
                self.multiply(&self.band(x), transposes, v, out);
                Ok(())
            }
        };
        let origin = vec![0.0; self.g.len()];
        let mut solver = Solver::new(origin.len()).unwrap();
        solver
            .set_pattern(Pattern::triplets(&self.rows, &self.columns))
            .unwrap();
        solver.set_function(move |x, f| write(f, &self.f(x)));
        match form {
            Form::Dense => solver.set_jacobian_dense(move |x, out| write(out, &self.dense(x))),
            Form::DenseDifferences => solver.set_jacobian_dense_differences(),
            Form::Sparse => solver.set_jacobian_sparse(move |x, out| write(out, &self.band(x))),
            Form::SparseDifferences => solver.set_jacobian_sparse_differences(),
            Form::LowRank => solver.set_jacobian_low_rank(1, move |x, band, u, v| {
                write(u, &self.u)
                    .and(write(v, &self.u))
                    .and(write(band, &self.band(x)))
            }),
            Form::Product => {
                solver.set_jacobian_product(Products::new(product(false)).transpose(product(true)))
            }
            Form::ProductDifferences => solver.set_jacobian_product(Products::differences()),
            Form::AffineDense => solver
                .set_affine_dense(&self.dense(&origin), &self.f(&origin))
                .unwrap(),
            Form::AffineSparse => solver
                .set_affine_sparse(&self.values, &self.f(&origin))
                .unwrap(),
        }
        let mut first = 1;
        for block in &self.blocks {
            solver.add(first, (block.term)()).unwrap();
            first += block.x.len() + 1;
        }
        solver
    }

    /// Solves from a start at this distance, and checks the answer.
    fn solve(&self, solver: &mut Solver, reach: f64, label: &str) {
        let mut x = moved(
            &self.solution,
            reach,
            &Draw::new(7, false).vector(self.g.len()),
        );
        let outcome = solver.solve(&mut x);
        let error = distance(&x, &self.solution);
        let iterations = solver.statistics().iterations;
        assert!(
            outcome == Ok(Outcome::Converged) && error < 1e-6,
            "{label}: {outcome:?} after {iterations}, off by {error:e}"
        );
    }
}

/// Every term on some seeds, with ties on half of them if asked.
fn models(count: u64, ties: bool, form: Form) -> impl Iterator<Item = (Model, String)> {
    let pairs = (0..CATALOG.len()).flat_map(move |kind| seeds(count).map(move |seed| (kind, seed)));
    pairs.map(move |(kind, seed)| {
        let model = Model::new(kind, seed, ties && seed % 4 >= 2, form);
        (model, format!("{}, seed {seed}, {form:?}", CATALOG[kind].0))
    })
}

fn choices(option: &str) -> &'static [&'static str] {
    match Options::LIST
        .iter()
        .find(|info| info.name == option)
        .map(|info| info.range)
    {
        Some(OptionRange::Choice(words)) => words,
        _ => panic!("{option} offers no choice"),
    }
}

#[test]
fn every_form_of_the_jacobian_finds_the_solution() {
    for form in FORMS {
        for (model, label) in models(8, true, form) {
            model.solve(&mut model.solver(form), 3.0, &label);
        }
    }
}

#[test]
fn every_method_finds_the_solution_with_every_form() {
    for form in FORMS {
        for (model, label) in models(3, true, form) {
            let mut solver = model.solver(form);
            for method in choices("method") {
                solver.options_mut().set("method", method).unwrap();
                // Full Newton steps converge only locally.
                let reach = if *method == "newton" { 0.01 } else { 3.0 };
                model.solve(&mut solver, reach, &format!("{label}, {method}"));
            }
        }
    }
}

/// One of these has a fixed unknown whose row depends on no other, so no difference shows its slope.
#[test]
fn a_first_order_method_converges_beside_a_fixed_unknown() {
    for (model, label) in models(15, true, Form::Sparse) {
        let mut solver = model.solver(Form::Sparse);
        solver.options_mut().method = crate::Method::DouglasRachford;
        model.solve(&mut solver, 3.0, &label);
    }
}

#[test]
fn every_other_choice_finds_the_solution() {
    for (model, label) in models(4, true, Form::Sparse) {
        for (method, option) in [
            ("hybrid", "fallback"),
            ("auto", "metric"),
            ("auto", "linear_solver"),
        ] {
            let mut solver = model.solver(Form::Sparse);
            solver.options_mut().set("method", method).unwrap();
            solver.options_mut().stay_in_bounds = true;
            for choice in choices(option).iter().filter(|&&choice| choice != "host") {
                solver.options_mut().set(option, choice).unwrap();
                model.solve(&mut solver, 3.0, &format!("{label}, {choice}"));
            }
        }
    }
}

#[test]
fn the_checker_passes_what_is_right() {
    for form in FORMS {
        for (model, label) in models(3, true, form) {
            let check = model.solver(form).check_derivatives(&model.g).unwrap();
            assert!(check.passed(), "{label}: {check}");
        }
    }
}

#[test]
fn sensitivities_agree_with_differences_and_with_their_adjoint() {
    const STEP: f64 = 1e-4;
    for form in [
        Form::LowRank,
        Form::Sparse,
        Form::Product,
        Form::AffineDense,
    ] {
        for (mut model, label) in models(4, false, form) {
            let (n, mut draw) = (model.g.len(), Draw::new(3, false));
            let (df, gradient_x) = (draw.vector(n), draw.vector(n));
            let (mut dx, mut gradient_f) = (vec![0.0; n], vec![0.0; n]);
            let mut solver = model.solver(form);
            model.solve(&mut solver, 0.1, &label);
            let forward = solver.sensitivity(1, &df, &mut dx);
            let adjoint = solver.sensitivity_adjoint(1, &gradient_x, &mut gradient_f);
            assert!(
                [&forward, &adjoint] == [&Ok(Smoothness::Smooth); 2],
                "{label}: {forward:?}, {adjoint:?}"
            );
            assert!(
                (dot(&gradient_x, &dx) - dot(&gradient_f, &df)).abs() < 1e-7,
                "{label}"
            );
            drop(solver);

            let g = model.g.clone();
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                model.g = moved(&g, -step, &df);
                let (mut solver, mut x) = (model.solver(form), model.solution.clone());
                solver.options_mut().absolute_tolerance = 1e-11;
                assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged), "{label}");
                x
            });
            let error = distance(&moved(&behind, 2.0 * STEP, &dx), &ahead) / STEP;
            assert!(
                error < 1e-5 * (1.0 + max_abs(&dx)),
                "{label}: off by {error:e}"
            );
        }
    }
}
