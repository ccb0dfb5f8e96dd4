//! PETSc's example program as a peer, and the settings that it is tried with.

use std::process::Command;

use crate::affine::Affine;
use crate::grid::{COARSEST, Grid};
use crate::peer::doubles;
use crate::{Bench, Result};

/// The Jacobian is constant, so it is assembled once on each grid.
pub const RSLS: &str = "-snes_type vinewtonrsls -snes_lag_jacobian -2";

/// Words that stand for several flags. LEVELS is the number of grids.
const SHORT_FORMS: [(&str, &str); 5] = [
    (
        "HMIS",
        "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4",
    ),
    ("AGGRESSIVE", "-pc_hypre_boomeramg_agg_nl 1"),
    (
        "MG",
        "-pc_type mg -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1",
    ),
    ("GALERKIN", "-pc_mg_levels LEVELS -pc_mg_galerkin both"),
    (
        "CHOLMOD",
        "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type cholmod",
    ),
];

pub struct Run {
    /// Of `SNESSolve`.
    pub seconds: f64,
    pub linear_solves: f64,
}

/// The flags that these settings stand for.
pub fn flags(grid: Grid, settings: &str) -> String {
    let words = settings.split_whitespace().map(|word| {
        SHORT_FORMS
            .iter()
            .find(|form| form.0 == word)
            .map_or(word, |form| form.1)
    });
    words
        .collect::<Vec<_>>()
        .join(" ")
        .replace("LEVELS", &grid.sequence().len().to_string())
}

/// An answer that the outside residual rejects is an error.
pub fn solve(
    bench: &Bench,
    grid: Grid,
    problem: &Affine,
    settings: &str,
    sequences: bool,
) -> Result<Run> {
    let answer = bench.folder.join("petsc-answer");
    let name = if grid.has_wind {
        "convection"
    } else {
        "torsion"
    };
    let size = if sequences {
        format!(
            "-m {COARSEST} -snes_grid_sequence {} -snes_lag_jacobian 1",
            grid.sequence().len() - 1
        )
    } else {
        format!("-m {}", grid.side)
    };
    let flags = format!(
        "-problem {name} -dim {} -snes_max_it 1000 -snes_rtol 0 -snes_stol 0 -snes_atol {:e} {} {size}",
        grid.dimension,
        problem.tolerance(),
        flags(grid, settings),
    );
    let output = Command::new("bindings/petsc/launch")
        .arg("1")
        .arg(bench.hosts.join("petsc-example"))
        .args(flags.split_whitespace())
        .args(["-answer", &format!("binary:{}", answer.display())])
        .output()?;
    let text = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        return Err(format!("PETSc failed with {flags}:\n{text}{errors}").into());
    }
    // The vector's header is two 32-bit integers.
    let x = grid.inner(&doubles(&std::fs::read(answer)?[8..], f64::from_be_bytes));
    let residual = problem.residual(&x);
    let figure = |name: &str| -> Result<f64> {
        let value = text
            .split_whitespace()
            .find_map(|word| word.strip_prefix(name));
        Ok(value
            .ok_or(format!("PETSc did not print {name}"))?
            .parse()?)
    };
    if residual <= problem.tolerance() {
        return Ok(Run {
            seconds: figure("seconds=")?,
            linear_solves: figure("linear_solves=")?,
        });
    }
    Err(format!("PETSc leaves a residual of {residual:.1e} with {flags}").into())
}
