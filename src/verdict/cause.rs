//! Why a solve did not converge.

/// What kept a solve from converging. It refines [`crate::Outcome::Stalled`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The solve converged.
    #[default]
    None,
    /// A limit or a callback ended the solve while it was still under way.
    Unfinished,
    /// The residual is at the level of the rounding or noise in f.
    Rounding,
    /// No short step lowers the residual, which is not zero.
    LocalMinimum,
    /// x grows without end.
    Runaway,
    /// The Newton matrix is singular at the best point.
    Singular,
    /// The steps lead to where a callback is not defined.
    Undefined,
    /// Differences of f contradict its Jacobian.
    WrongJacobian,
    /// The problem has no solution, by a certificate that was checked.
    NoSolution,
    /// The steps gain too little, for none of the other reasons.
    NoProgress,
}

impl Cause {
    /// What happened, and what a user can do about it.
    pub(super) fn account(self) -> [&'static str; 2] {
        match self {
            Self::None | Self::Unfinished => ["", "Solve again from the returned x to go on"],
            Self::Rounding => [
                "the residual is at the level of rounding or noise in f",
                "Loosen the tolerance, or compute f more accurately",
            ],
            Self::LocalMinimum => [
                "x is at a local minimum of the residual",
                "Start elsewhere, and check that these rows can be met at all",
            ],
            Self::Runaway => [
                "x is running away",
                "Look for a missing bound, or an unknown that should be fixed",
            ],
            Self::Singular => [
                "the Newton matrix is singular",
                "Look for rows that conflict, and for unknowns that no row depends on",
            ],
            Self::Undefined => [
                "the steps lead to where f or its derivative is not defined",
                "State the domain of f as bounds, and set stay_in_bounds",
            ],
            Self::WrongJacobian => [
                "f contradicts its Jacobian",
                "Run the derivative check, and look for a jump or a kink in f",
            ],
            Self::NoSolution => ["there is no solution", "Relax one of these rows"],
            Self::NoProgress => [
                "the steps gain too little",
                "Start nearer, or solve an easier problem first and change it step by step",
            ],
        }
    }
}
