//! The yardstick of the finite-element rows: one unconstrained solve by CHOLMOD, with its analysis.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::affine::{Affine, norm};
use crate::peer::{Peer, doubles};
use crate::timing::Race;
use crate::{Bench, Result};

const COLUMNS: &str =
    "Work | Unknowns | One CHOLMOD solve | Ours | In CHOLMOD solves | Ours, two threads";

/// Of M x + c, in relation to c.
const ACCURACY: f64 = 1e-6;

/// A symmetric problem that has been written for CHOLMOD, which leaves out its q.
pub struct Cholmod<'p> {
    problem: &'p Affine,
    program: PathBuf,
    folder: PathBuf,
}

/// OpenBLAS falls back on AVX2 for a processor that is newer than itself, where ours takes AVX-512.
fn widest_kernels() -> Option<(&'static str, &'static str)> {
    let processor = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    (processor.contains("avx512vl")).then_some(("OPENBLAS_CORETYPE", "SkylakeX"))
}

/// What one solve took.
pub struct Cost {
    pub seconds: f64,
    /// The peak of the process's resident memory, with the matrix.
    pub mebibytes: f64,
}

impl<'p> Cholmod<'p> {
    /// It takes the place of any problem posed before.
    pub fn pose(bench: &Bench, problem: &'p Affine) -> Result<Self> {
        let (program, folder) = (bench.hosts.join("cholmod-peer"), bench.folder.clone());
        let writer = Peer {
            program: program.clone(),
            folder: &folder,
            error: &|_| 0.0,
        };
        writer.pose(problem, 1, &[])?;
        Ok(Self {
            problem,
            program,
            folder,
        })
    }

    /// An error unless the answer passes a residual computed here.
    pub fn solve(&self) -> Result<Cost> {
        let answer = self.folder.join("answer");
        // CHOLMOD asks OpenMP for four threads, which only the limit overrules.
        let threads = [
            "OPENBLAS_NUM_THREADS",
            "OMP_NUM_THREADS",
            "OMP_THREAD_LIMIT",
        ];
        let status = Command::new(&self.program)
            .args([&self.folder.join("problem"), &answer])
            .envs(threads.map(|name| (name, "1")))
            .envs(widest_kernels())
            .stdout(Stdio::null())
            .status()
            .map_err(|cause| format!("{}: {cause}", self.program.display()))?;
        if !status.success() {
            return Err("CHOLMOD failed".into());
        }
        let numbers = doubles(&std::fs::read(&answer)?, f64::from_ne_bytes);
        std::fs::remove_file(answer)?;
        let mut residual = vec![0.0; self.problem.n];
        self.problem.f(&numbers[2..], &mut residual);
        let is_right = norm(&residual) <= ACCURACY * norm(&self.problem.c);
        let cost = Cost {
            seconds: numbers[0],
            mebibytes: numbers[1],
        };
        is_right
            .then_some(cost)
            .ok_or("CHOLMOD's answer is wrong".into())
    }

    /// A line of the table whose ratio is our time over CHOLMOD's.
    pub fn report(&self, bench: &mut Bench, work: &str, race: &Race) {
        bench.report.add(
            COLUMNS,
            &[
                &work,
                &self.problem.n,
                &race.peer.time(),
                &race.ours.time(),
                &race.ours.ratio_to(&race.peer),
                &race.two_threads.time(),
            ],
        );
    }
}
