//! How a solve ended.

/// How a solve ended. In every case x holds the best point found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "a solve may end without having converged"]
pub enum Outcome {
    /// The tolerances hold at x, which lies in the domain of q.
    Converged,
    /// The option `max_iterations` ended it.
    IterationLimit,
    /// The option `time_limit` ended it.
    TimeLimit,
    /// No step makes progress: the residual is at rounding level, or no solution is in reach.
    Stalled,
    /// A callback asked to stop.
    Stopped,
}
