//! Obstacle problems on grids, against PETSc's SNESVI.

use std::time::Instant;

use scdvi::terms::Term;
use scdvi::{Pattern, Solver};

use crate::affine::Affine;
use crate::grid::Grid;
use crate::market::Market;
use crate::petsc;
use crate::plot::{Axis, Chart};
use crate::timing::{Race, Rounds, Solve, time, warm};
use crate::{Bench, Result, markets};

/// A row of the table. The first of PETSc's settings in each list is the best; see [`petsc::rsls`].
struct Row {
    work: &'static str,
    grid: Grid,
    settings: &'static [&'static str],
    /// With grid sequencing: the solution on each grid is the start on the next finer one.
    sequenced: &'static [&'static str],
}

const TORSION: Row = Row {
    work: "Torsion, 511²",
    grid: Grid::torsion(2, 511),
    settings: &[
        "cg 1e-1 ssor 1.95",
        "cg 1e-1 ssor 1.9",
        "cg 1e-1 mg",
        "cg 1e-1 hypre",
        "cg 1e-5 hypre",
        "preonly 0 cholmod",
    ],
    sequenced: &["cg 1e-2 ssor 1.95", "cg 1e-2 mg"],
};

const TORSION_3D: Row = Row {
    work: "Torsion, 63³",
    grid: Grid::torsion(3, 63),
    settings: &[
        "cg 1e-1 ssor 1.7",
        "cg 3e-2 ssor 1.8",
        "cg 1e-1 icc",
        "cg 1e-2 mg",
        "cg 1e-5 hypre",
    ],
    sequenced: &["cg 1e-2 ssor 1.7", "cg 1e-2 mg"],
};

const CONVECTION: Row = Row {
    work: "Obstacle with convection, 255²",
    grid: Grid {
        has_wind: true,
        dimension: 2,
        side: 255,
    },
    settings: &[
        "gmres 1e-1 ssor 1.85",
        "bcgs 1e-1 ssor 1.85",
        "bcgs 1e-1 ilu 1",
        "preonly 0 mg",
        "gmres 1e-5 hypre",
        "preonly 0 umfpack",
    ],
    sequenced: &["bcgs 1e-2 ssor 1.85", "gmres 1e-2 mg"],
};

pub fn torsion(bench: &mut Bench) -> Result {
    TORSION.run(bench)
}

pub fn torsion_3d(bench: &mut Bench) -> Result {
    TORSION_3D.run(bench)
}

pub fn convection(bench: &mut Bench) -> Result {
    CONVECTION.run(bench)
}

impl Row {
    fn run(&self, bench: &mut Bench) -> Result {
        let problem = self.grid.problem();
        for (sequences, candidates) in [(false, self.settings), (true, self.sequenced)] {
            let suffix = if sequences {
                ", grid sequencing on both sides"
            } else {
                ""
            };
            let work = format!("{}{suffix}", self.work);
            let peer = |bench: &Bench, settings: &str| -> Result<f64> {
                let settings = petsc::rsls(self.grid, settings, sequences);
                Ok(petsc::solve(bench, self.grid, &problem, &settings, sequences)?.seconds)
            };
            if bench.searches {
                for settings in candidates {
                    let seconds = peer(bench, settings).unwrap_or(f64::INFINITY);
                    bench.report.trial(&work, settings, seconds);
                }
                continue;
            }
            let ours = |threads| {
                if sequences {
                    sequence(self.grid, threads)
                } else {
                    ours(&problem, threads)
                }
            };
            let (race, solves) = Race::run(bench.rounds, || peer(bench, candidates[0]), ours)?;
            let name = format!("PETSc `{}`", candidates[0]);
            bench.report.race(&work, &name, &race);
            if !sequences {
                bench.report.shares(&work, &solves);
                let ours = |threads| ours_by_callbacks(&problem, threads);
                let (race, solves) = Race::run(bench.rounds, || peer(bench, candidates[0]), ours)?;
                let work = format!("{work}, by callbacks");
                bench.report.race(&work, &name, &race);
                bench.report.shares(&work, &solves);
            }
        }
        Ok(())
    }
}

pub fn ours(problem: &Affine, threads: u64) -> Result<Solve> {
    warm(|| Solve::new(|| problem.solver(), &vec![0.0; problem.n], threads))?
        .checked(|x| problem.residual(x), problem.tolerance())
}

/// The same problem from a host that does not say that its f is affine.
fn ours_by_callbacks(problem: &Affine, threads: u64) -> Result<Solve> {
    let set_up = || {
        let mut solver = Solver::new(problem.n)?;
        solver.set_pattern(Pattern::csc(&problem.matrix.rowidx, &problem.matrix.colptr))?;
        solver.set_function(|x, f| {
            problem.f(x, f);
            Ok(())
        });
        solver.set_jacobian_sparse(|_, values| {
            values.copy_from_slice(&problem.matrix.values);
            Ok(())
        });
        let (lower, upper) = problem.bounds();
        solver.add(0, Term::bounds(&lower, &upper)?)?;
        solver.options_mut().absolute_tolerance = problem.tolerance();
        Ok(solver)
    };
    warm(|| Solve::new(set_up, &vec![0.0; problem.n], threads))?
        .checked(|x| problem.residual(x), problem.tolerance())
}

/// What a host does for grid sequencing. As for PETSc, the time includes the matrices' assembly.
fn sequence(finest: Grid, threads: u64) -> Result<Solve> {
    let (began, grids) = (Instant::now(), finest.sequence());
    let mut start = vec![0.0; grids[0].size()];
    for grid in grids {
        let problem = grid.problem();
        let solve = Solve::new(|| problem.solver(), &start, threads)?;
        if grid.side == finest.side {
            let solve = Solve {
                seconds: began.elapsed().as_secs_f64(),
                ..solve
            };
            return solve.checked(|x| problem.residual(x), problem.tolerance());
        }
        start = grid.interpolate(&solve.x);
    }
    Err("the grids do not nest".into())
}

/// One PETSc program, with the same KSP and PC, under both SNES types.
pub fn adapter(bench: &mut Bench) -> Result {
    let (grid, settings) = (TORSION.grid, "-ksp_type cg -pc_type hypre");
    let problem = grid.problem();
    let (mut times, mut solves) = ([Rounds::default(), Rounds::default()], [0.0; 2]);
    for _ in 0..bench.rounds {
        for (i, snes) in ["vinewtonrsls", "scdvi"].iter().enumerate() {
            let run = petsc::solve(
                bench,
                grid,
                &problem,
                &format!("-snes_type {snes} {settings}"),
                false,
            )?;
            times[i].0.push(run.seconds);
            solves[i] = run.linear_solves;
        }
    }
    let cell = |i: usize| format!("{}, {} linear solves", times[i].time(), solves[i]);
    bench.report.add(
        "KSP and PC | `-snes_type vinewtonrsls` | `-snes_type scdvi` | Ratio",
        &[
            &format!("`{settings}`"),
            &cell(0),
            &cell(1),
            &times[0].ratio_to(&times[1]),
        ],
    );
    Ok(())
}

/// Counts and times against size, from one round.
pub fn sizes(bench: &mut Bench) -> Result {
    let names = [
        "torsion",
        "torsion, PETSc",
        "torsion, PETSc with grid sequencing",
        "market",
    ];
    let mut curves = names.map(|name| (name.to_string(), Vec::new()));
    for side in [127, 255, 511, 1023] {
        let grid = Grid::torsion(2, side);
        let problem = grid.problem();
        let solve = ours(&problem, 1)?;
        // Multigrid, because the best ω of SSOR changes with the grid.
        let peer = |settings, sequences| {
            petsc::solve(
                bench,
                grid,
                &problem,
                &petsc::rsls(grid, settings, sequences),
                sequences,
            )
        };
        let (plain, sequenced) = (peer("cg 1e-1 mg", false)?, peer("cg 1e-2 mg", true)?);
        for (curve, seconds) in
            curves
                .iter_mut()
                .zip([solve.seconds, plain.seconds, sequenced.seconds])
        {
            curve.1.push((problem.n as f64, seconds));
        }
        let counts = solve.statistics;
        bench.report.add(
            "Grid | Factorizations | Iterations | Time | PETSc's iterations | PETSc's time",
            &[
                &format!("{side}²"),
                &counts.factorizations,
                &counts.iterations,
                &time(solve.seconds),
                &plain.linear_solves,
                &time(plain.seconds),
            ],
        );
    }
    for firms in [2000, 6000, 20_000, 60_000, 200_000] {
        let solve = markets::solve(&Market::random(firms, 5, 0), 1)?;
        curves[3].1.push((solve.x.len() as f64, solve.seconds));
    }
    let axis = |label| Axis {
        label,
        is_logarithmic: true,
    };
    let title = "Time against size, on one thread".into();
    bench.draw(
        "sizes",
        &[Chart {
            title,
            x: axis("unknowns"),
            y: axis("seconds"),
            curves: curves.into(),
        }],
    )
}
