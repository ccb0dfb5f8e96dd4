//! Siconos and Clarabel, each a program of its own: `PROGRAM PROBLEM ANSWER TOLERANCE SETTING...`.
//!
//! Both files are doubles in this machine's byte order. The problem is n, the size of a block, the
//! column starts, rows and values of M, then c, and the data of q. The answer is the seconds of the
//! solve, 1 if the peer's own test passed, and x.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Result;
use crate::affine::Affine;

/// How often a peer may try again with a tighter tolerance.
const MOST_TRIES: usize = 8;

/// The exit status of a peer that cannot take the problem, which must not count as its failure.
const UNREADABLE: i32 = 65;

/// A problem that has been written for a peer, and the judge of its answers.
pub struct Peer<'a> {
    pub program: PathBuf,
    pub folder: &'a Path,
    /// The outside residual, as a multiple of its tolerance.
    pub error: &'a dyn Fn(&[f64]) -> f64,
}

struct Answer {
    seconds: f64,
    is_satisfied: bool,
    error: f64,
}

impl Peer<'_> {
    /// Writes the problem that the next solves are about.
    pub fn pose(&self, problem: &Affine, block: usize, data: &[f64]) -> Result {
        let matrix = &problem.matrix;
        let pattern = matrix.colptr.iter().chain(&matrix.rowidx);
        let numbers = [problem.n as f64, block as f64]
            .into_iter()
            .chain(pattern.map(|&index| index as f64))
            .chain([&matrix.values, &problem.c, data].concat());
        let bytes: Vec<u8> = numbers.flat_map(f64::to_ne_bytes).collect();
        Ok(std::fs::write(self.folder.join("problem"), bytes)?)
    }

    /// Each peer measures its error in its own way. So its tolerance starts loose, and tightens
    /// until the outside residual passes. Returns that tolerance, and the seconds with it alone.
    pub fn calibrate(&self, loosest: f64, settings: &str) -> Result<Option<(f64, f64)>> {
        let mut tolerance = loosest;
        for _ in 0..MOST_TRIES {
            match self.run(tolerance, settings)? {
                Some(answer) if answer.error <= 1.0 => {
                    return Ok(Some((tolerance, answer.seconds)));
                }
                Some(answer) if answer.is_satisfied && answer.error.is_finite() => {
                    tolerance *= (0.9 / answer.error).clamp(1e-3, 0.5);
                }
                _ => break,
            }
        }
        Ok(None)
    }

    /// The seconds of a solve, unless its answer is wrong or missing.
    pub fn seconds(&self, tolerance: f64, settings: &str) -> Result<Option<f64>> {
        let answer = self.run(tolerance, settings)?;
        Ok(answer
            .filter(|answer| answer.error <= 1.0)
            .map(|answer| answer.seconds))
    }

    /// None where the peer aborted, or ran out of time.
    fn run(&self, tolerance: f64, settings: &str) -> Result<Option<Answer>> {
        let answer = self.folder.join("answer");
        let status = Command::new(&self.program)
            .args([&self.folder.join("problem"), &answer])
            .arg(format!("{tolerance:e}"))
            .args(settings.split_whitespace())
            .current_dir(self.folder)
            .envs([("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
            .map_err(|cause| format!("{}: {cause}", self.program.display()))?;
        if status.code() == Some(UNREADABLE) {
            return Err("the peer cannot take a problem of this form".into());
        }
        if !status.success() {
            return Ok(None);
        }
        let numbers = doubles(&std::fs::read(&answer)?, f64::from_ne_bytes);
        std::fs::remove_file(answer)?;
        let x = &numbers[2..];
        let is_finite = x.iter().all(|entry| entry.is_finite());
        Ok(Some(Answer {
            seconds: numbers[0],
            is_satisfied: numbers[1] == 1.0,
            error: if is_finite {
                (self.error)(x)
            } else {
                f64::INFINITY
            },
        }))
    }
}

pub fn doubles(bytes: &[u8], decode: fn([u8; 8]) -> f64) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(decode).collect()
}
