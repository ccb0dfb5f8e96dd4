//! Obstacles on meshes beside one unconstrained solve by CHOLMOD, and what a numbering costs.

use crate::cholmod::Cholmod;
use crate::grid::Grid;
use crate::mesh::Coefficient::{self, Anisotropic, Jumps, One};
use crate::mesh::{Mesh, shuffled};
use crate::obstacles::ours;
use crate::timing::{Race, Rounds};
use crate::{Bench, Result};

const UNKNOWNS: usize = 250_000;

type Mesher = fn(usize) -> Mesh;

const ROWS: &[(&str, Mesher, usize, Coefficient)] = &[
    ("unstructured P1", Mesh::unstructured, 1, One),
    ("unstructured P1, jumps", Mesh::unstructured, 1, Jumps),
    (
        "unstructured P1, anisotropy",
        Mesh::unstructured,
        1,
        Anisotropic,
    ),
    ("unstructured P2", Mesh::unstructured, 2, One),
    (
        "unstructured P2, anisotropy",
        Mesh::unstructured,
        2,
        Anisotropic,
    ),
    ("graded P1", Mesh::graded, 1, One),
    ("graded P2", Mesh::graded, 2, One),
    ("graded P2, jumps", Mesh::graded, 2, Jumps),
];

pub fn rows(bench: &mut Bench) -> Result {
    for &(name, mesher, degree, coefficient) in ROWS {
        let work = format!("Obstacle, {name}");
        if !bench.only.split(',').any(|text| work.contains(text)) {
            continue;
        }
        let mesh = mesher(UNKNOWNS / (degree * degree));
        let problem = shuffled(&mesh.obstacle(degree, coefficient));
        let cholmod = Cholmod::pose(bench, &problem)?;
        let peer = || Ok(cholmod.solve()?.seconds);
        let (race, _) = Race::run(bench.rounds, peer, |threads| ours(&problem, threads))?;
        cholmod.report(bench, &work, &race);
    }
    Ok(())
}

pub fn numbering(bench: &mut Bench) -> Result {
    for (name, grid) in [
        ("511²", Grid::torsion(2, 511)),
        ("63³", Grid::torsion(3, 63)),
    ] {
        let problems = [grid.problem(), shuffled(&grid.problem())];
        let mut times = [Rounds::default(), Rounds::default()];
        for _ in 0..bench.rounds {
            for (times, problem) in times.iter_mut().zip(&problems) {
                times.0.push(ours(problem, 1)?.seconds);
            }
        }
        let [ordered, shuffled] = times;
        bench.report.add(
            "Grid | In order | Shuffled | Ratio",
            &[
                &format!("Torsion, {name}"),
                &ordered.time(),
                &shuffled.time(),
                &shuffled.ratio_to(&ordered),
            ],
        );
    }
    Ok(())
}
