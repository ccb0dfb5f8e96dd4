//! Obstacle problems on grids, through each kind of linear algebra.

#[path = "../../examples/corpus/affine.rs"]
#[expect(dead_code, reason = "no problem is read from a file")]
mod affine;
#[path = "../../benches/compare/body.rs"]
mod body;
mod contact;
#[path = "../../benches/compare/contact_laws.rs"]
mod contact_laws;
mod large_terms;
#[path = "../../benches/compare/mesh.rs"]
mod mesh;
mod meshes;
#[path = "../../benches/compare/programs.rs"]
mod programs;

use scdvi::terms::Term;
use scdvi::{LinearMethod, Outcome, Pattern, Products, Solver, Statistics, Symmetry};

/// Elastic-plastic torsion with an upwind drift: −Δx + wind · Σ∂x = 5, |x| ≤ distance to the edge.
struct Torsion {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    distance: Vec<f64>,
}

impl Torsion {
    const LOAD: f64 = 5.0;

    fn new(side: usize, dimensions: u32, wind: f64) -> Self {
        let (n, cells) = (side.pow(dimensions), side as f64 + 1.0);
        let (diffusion, drift) = (cells * cells, wind * cells);
        let (mut entries, mut distance) = (Vec::new(), vec![1.0_f64; n]);
        for (i, distance) in distance.iter_mut().enumerate() {
            for stride in (0..dimensions).map(|axis| side.pow(axis)) {
                let at = i / stride % side;
                *distance = distance.min((at + 1).min(side - at) as f64 / cells);
                entries.push((i, (i, 2.0 * diffusion + drift)));
                entries.extend((at > 0).then(|| (i, (i - stride, -diffusion - drift))));
                entries.extend((at + 1 < side).then_some((i, (i + stride, -diffusion))));
            }
        }
        let (rows, (columns, values)) = entries.into_iter().unzip();
        Self {
            rows,
            columns,
            values,
            distance,
        }
    }

    fn add_product(&self, v: &[f64], out: &mut [f64]) {
        for ((&i, &j), value) in self.rows.iter().zip(&self.columns).zip(&self.values) {
            out[i] += value * v[j];
        }
    }

    fn evaluate(&self, x: &[f64], f: &mut [f64]) {
        f.fill(-Self::LOAD);
        self.add_product(x, f);
    }

    fn solver(&self, linear_solver: LinearMethod) -> Solver<'_> {
        let n = self.distance.len();
        let lower: Vec<_> = self.distance.iter().map(|distance| -distance).collect();
        let mut solver = Solver::new(n).unwrap();
        solver
            .add(0, Term::bounds(&lower, &self.distance).unwrap())
            .unwrap();
        solver
            .set_pattern(Pattern::triplets(&self.rows, &self.columns))
            .unwrap();
        solver
            .set_affine_sparse(&self.values, &vec![-Self::LOAD; n])
            .unwrap();
        solver.options_mut().linear_solver = linear_solver;
        solver
    }

    /// Solves from zero, and judges the answer by a residual of its own.
    fn solve(&self, solver: &mut Solver) -> (Vec<f64>, Statistics) {
        let (mut x, mut f) = (vec![0.0; solver.size()], vec![0.0; solver.size()]);
        assert_eq!(solver.solve(&mut x), Ok(Outcome::Converged));
        self.evaluate(&x, &mut f);
        for ((x, f), distance) in x.iter().zip(f).zip(&self.distance) {
            assert!((x - (x - f).clamp(-distance, *distance)).abs() < 1e-6 * Self::LOAD);
        }
        (x, *solver.statistics())
    }
}

#[test]
fn torsion_solves_by_sparse_factorizations() {
    let torsion = Torsion::new(255, 2, 0.0);
    let mut solver = torsion.solver(LinearMethod::Direct);
    assert_eq!(torsion.solve(&mut solver).1.linear_iterations, 0);

    // With a low-rank part it takes the interior path, all of whose matrices share one analysis.
    solver.set_function(|x, f| {
        torsion.evaluate(x, f);
        Ok(())
    });
    solver.set_jacobian_low_rank(1, |_, values, _, _| {
        values.copy_from_slice(&torsion.values);
        Ok(())
    });
    let (_, counts) = torsion.solve(&mut solver);
    assert!(counts.linear_iterations == 0 && (1..counts.factorizations).contains(&counts.analyses));
}

#[test]
fn a_diffusion_with_bounds_on_one_face_is_eliminated_only_in_the_plane() {
    for (side, dimensions, analyses) in [(250, 2, 1), (30, 3, 0)] {
        let mut torsion = Torsion::new(side, dimensions, 0.0);
        let (face, rest) = torsion.distance.split_at_mut(side.pow(dimensions - 1));
        face.iter_mut().for_each(|distance| *distance /= 2.0);
        rest.fill(f64::INFINITY);
        let (_, counts) = torsion.solve(&mut torsion.solver(LinearMethod::Auto));
        assert_eq!(counts.analyses, analyses, "{counts:?}");
    }
}

#[test]
fn large_grids_go_to_multigrid_by_themselves() {
    for torsion in [
        Torsion::new(255, 2, 0.0),
        Torsion::new(200, 2, 5.0),
        Torsion::new(35, 3, 0.0),
    ] {
        let (_, counts) = torsion.solve(&mut torsion.solver(LinearMethod::Auto));
        assert_eq!(counts.analyses, 0);
        assert!((1..15 * counts.linear_solves).contains(&counts.linear_iterations));
    }
}

#[test]
fn a_used_solver_gives_the_bits_of_a_new_one() {
    let torsion = Torsion::new(40, 2, 3.0);
    let mut used = torsion.solver(LinearMethod::Auto);
    for method in [LinearMethod::Direct, LinearMethod::Iterative].repeat(2) {
        used.options_mut().linear_solver = method;
        assert_eq!(
            torsion.solve(&mut used).0,
            torsion.solve(&mut torsion.solver(method)).0
        );
    }
}

#[test]
fn threads_share_a_factorization() {
    for torsion in [Torsion::new(90, 2, 0.0), Torsion::new(16, 3, 4.0)] {
        let mut solver = torsion.solver(LinearMethod::Direct);
        let (_, alone) = torsion.solve(&mut solver);
        solver.options_mut().threads = 3;
        let (x, shared) = torsion.solve(&mut solver);
        assert_eq!(shared.factorizations, alone.factorizations);
        assert_eq!(x, torsion.solve(&mut solver).0);
    }
}

/// The forcing terms must cost next to no Newton steps.
#[test]
fn products_alone_take_as_few_steps_as_factorizations() {
    for (wind, symmetry) in [(0.0, Symmetry::Symmetric), (3.0, Symmetry::General)] {
        let torsion = Torsion::new(31, 2, wind);
        let mut solver = torsion.solver(LinearMethod::Direct);
        solver.options_mut().method = scdvi::Method::Newton;
        solver.options_mut().symmetry = symmetry;
        let (_, exact) = torsion.solve(&mut solver);
        solver.set_function(|x, f| {
            torsion.evaluate(x, f);
            Ok(())
        });
        let by_callback = Products::new(|_, v, out| {
            torsion.add_product(v, out);
            Ok(())
        });
        for products in [by_callback, Products::differences()] {
            solver.set_jacobian_product(products);
            let (_, inexact) = torsion.solve(&mut solver);
            assert!(inexact.linear_iterations > 0 && inexact.iterations <= exact.iterations + 3);
        }
    }
}
