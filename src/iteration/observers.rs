//! What the host hears of a solve on the way.

use std::ffi::CStr;
use std::fmt::{self, Write};

use crate::error::{Reply, Result};
use crate::memory::zeros;
use crate::problem::AffineMap;
use crate::statistics::Statistics;
use crate::verdict::Outcome;

/// What a monitor is shown of each iterate.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'p> {
    /// The number of iterations so far, which is 0 at the start.
    pub iteration: u64,
    /// The stage or method that gave this iterate.
    pub stage: &'static CStr,
    /// For a box, the norm of x − prox(x − f(x)); otherwise that of Γ(x − d), its like in the metric.
    pub residual: f64,
    /// The fraction of the step that was taken.
    pub step: f64,
    /// The iterate.
    pub x: &'p [f64],
    /// The counts so far.
    pub statistics: Statistics,
}

type Monitor<'a> = Box<dyn FnMut(&Progress) -> Reply + 'a>;
type Log<'a> = Box<dyn FnMut(&str) -> Reply + 'a>;

/// Takes the iterate of an inner problem to that of the problem that has posed it.
pub(crate) struct View {
    map: AffineMap,
    image: Vec<f64>,
}

impl View {
    pub(crate) fn new(map: AffineMap) -> Result<Self> {
        let image = zeros(map.outputs(), "the monitor")?;
        Ok(Self { map, image })
    }

    pub(crate) fn into_image(mut self, x: &[f64]) -> Vec<f64> {
        self.map.apply(x, &mut self.image);
        self.image
    }
}

#[derive(Default)]
pub(crate) struct Observers<'a> {
    pub monitor: Option<Monitor<'a>>,
    pub log: Option<Log<'a>>,
    /// From the outermost problem in.
    pub views: Vec<View>,
    /// The next iterate is the start of a solve that takes over from an inner one, and is not shown.
    pub skips_next: bool,
    line: String,
}

impl Observers<'_> {
    fn write(&mut self, text: fmt::Arguments) -> Reply {
        let Some(log) = &mut self.log else {
            return Ok(());
        };
        self.line.clear();
        // Writing to a string cannot fail.
        let _ = self.line.write_fmt(text);
        log(&self.line)
    }

    pub(super) fn show(&mut self, progress: &Progress) -> Reply {
        if std::mem::take(&mut self.skips_next) {
            return Ok(());
        }
        let Progress {
            iteration,
            residual,
            step,
            ..
        } = *progress;
        let stage = progress.stage.to_str().unwrap_or_default();
        let evaluations = progress.statistics.function_evaluations;
        if iteration == 0 {
            self.write(format_args!(" iter   residual      step  f calls  stage"))?;
        }
        let (residual, step) = (Scientific(residual), Scientific(step));
        self.write(format_args!(
            "{iteration:5}  {residual:9.3}  {step:8.2}  {evaluations:7}  {stage}"
        ))?;
        let Some(monitor) = &mut self.monitor else {
            return Ok(());
        };
        let mut x = progress.x;
        for View { map, image } in self.views.iter_mut().rev() {
            map.apply(x, image);
            x = image;
        }
        monitor(&Progress { x, ..*progress })
    }

    /// The last line of the log. The solve is over, so a request to stop changes nothing.
    pub(crate) fn summarize(&mut self, outcome: Outcome, statistics: &Statistics) {
        let ending = match outcome {
            Outcome::Converged => "converged",
            Outcome::IterationLimit => "reached the iteration limit",
            Outcome::TimeLimit => "reached the time limit",
            Outcome::Stalled => "stalled",
            Outcome::Stopped => return,
        };
        let _ = self.write(format_args!(
            "{ending} after {} iterations, with residual {:.3}",
            statistics.iterations,
            Scientific(statistics.residual)
        ));
    }
}

/// Shows a number as C's `%e` does, so that a column of them lines up.
struct Scientific(f64);

impl fmt::Display for Scientific {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use std::io::Write;
        // On the stack, since a re-solve allocates nothing.
        let mut buffer = std::io::Cursor::new([0; 32]);
        write!(buffer, "{:.*e}", out.precision().unwrap_or(6), self.0).map_err(|_| fmt::Error)?;
        let text = String::from_utf8_lossy(&buffer.get_ref()[..buffer.position() as usize]);
        match text
            .split_once('e')
            .map(|(digits, power)| (digits, power.parse::<i32>()))
        {
            Some((digits, Ok(power))) => write!(out, "{digits}e{power:+03}"),
            _ => write!(out, "{text:>0$}", out.width().unwrap_or(0)),
        }
    }
}
