//! PETSc's example program as a peer, and the settings that it is tried with.

use std::process::Command;

use crate::affine::Affine;
use crate::grid::{COARSEST, Grid};
use crate::peer::doubles;
use crate::{Bench, Result};

pub struct Run {
    /// Of `SNESSolve`.
    pub seconds: f64,
    pub linear_solves: f64,
}

/// The flags of `vinewtonrsls`, for settings of the form "KSP RTOL PC [PARAMETER]".
pub fn rsls(grid: Grid, settings: &str, sequences: bool) -> String {
    let mut words = settings.split(' ');
    let [ksp, rtol, pc, parameter] = [(); 4].map(|()| words.next().unwrap_or_default());
    let smoother = "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1";
    let levels = grid.sequence().len();
    let pc = match pc {
        "ssor" => format!("eisenstat -pc_eisenstat_omega {parameter}"),
        "ilu" => format!("ilu -pc_factor_levels {parameter}"),
        "mg" if sequences => format!("mg {smoother}"),
        "mg" => format!("mg {smoother} -pc_mg_levels {levels} -pc_mg_galerkin both"),
        "cholmod" => "cholesky -pc_factor_mat_solver_type cholmod".into(),
        "umfpack" => "lu -pc_factor_mat_solver_type umfpack".into(),
        other => other.into(),
    };
    // The Jacobian is constant, so on a single grid it is assembled once.
    let lag = if sequences { 1 } else { -2 };
    format!(
        "-snes_type vinewtonrsls -snes_lag_jacobian {lag} -ksp_type {ksp} -ksp_rtol {rtol} -pc_type {pc}"
    )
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
            "-m {COARSEST} -snes_grid_sequence {}",
            grid.sequence().len() - 1
        )
    } else {
        format!("-m {}", grid.side)
    };
    let flags = format!(
        "-problem {name} -dim {} -snes_max_it 1000 -snes_rtol 0 -snes_stol 0 -snes_atol {:e} {settings} {size}",
        grid.dimension,
        problem.tolerance(),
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
