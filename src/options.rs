//! The options of a solve. Each is declared once: as a field, and by name with its range and help.

use std::fmt;

use crate::error::{Result, bad_argument};

/// The type and range of an option.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum OptionRange {
    /// A real number from the first bound to the second.
    Real(f64, f64),
    /// A whole number from the first bound to the second.
    Integer(u64, u64),
    /// `true` or `false`; `yes`, `no`, `on`, `off`, `1` and `0` are understood too.
    Flag,
    /// One of these words.
    Choice(&'static [&'static str]),
}

impl fmt::Display for OptionRange {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Real(low, high) => write!(out, "a number from {low} to {high}"),
            Self::Integer(low, high) => write!(out, "a whole number from {low} to {high}"),
            Self::Flag => write!(out, "true or false"),
            Self::Choice(words) => write!(out, "one of {}", words.join(", ")),
        }
    }
}

/// The description of one option.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct OptionInfo {
    /// The name, which is also that of the field in [`Options`].
    pub name: &'static str,
    /// What it may be set to.
    pub range: OptionRange,
    /// One line on what it does.
    pub help: &'static str,
}

/// A type that options have.
trait Value: Sized {
    fn parse(text: &str) -> Option<Self>;
    fn text(&self) -> String;
    fn is_within(&self, _range: OptionRange) -> bool {
        true
    }
}

impl Value for f64 {
    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }
    fn text(&self) -> String {
        format!("{self:?}")
    }
    fn is_within(&self, range: OptionRange) -> bool {
        matches!(range, OptionRange::Real(low, high) if (low..=high).contains(self))
    }
}

impl Value for u64 {
    /// Takes `1e3` and `1000.0` as well, which is how hosts with one number type write it.
    fn parse(text: &str) -> Option<Self> {
        let whole = |real: f64| (real >= 0.0 && real.fract() == 0.0).then_some(real as u64);
        text.parse()
            .ok()
            .or_else(|| text.parse().ok().and_then(whole))
    }
    fn text(&self) -> String {
        self.to_string()
    }
    fn is_within(&self, range: OptionRange) -> bool {
        matches!(range, OptionRange::Integer(low, high) if (low..=high).contains(self))
    }
}

impl Value for bool {
    fn parse(text: &str) -> Option<Self> {
        match text {
            "true" | "yes" | "on" | "1" => Some(true),
            "false" | "no" | "off" | "0" => Some(false),
            _ => None,
        }
    }
    fn text(&self) -> String {
        self.to_string()
    }
}

macro_rules! choices {
    ($(#[doc = $help:literal] $name:ident {
        $(#[doc = $meaning:literal] $variant:ident = $word:literal,)*
    })*) => {$(
        #[doc = $help]
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            #[default]
            $(#[doc = $meaning] $variant,)*
        }

        impl $name {
            const RANGE: OptionRange = OptionRange::Choice(&[$($word,)*]);
        }

        impl Value for $name {
            fn parse(text: &str) -> Option<Self> {
                match text {
                    $($word => Some(Self::$variant),)*
                    _ => None,
                }
            }
            fn text(&self) -> String {
                match self { $(Self::$variant => $word,)* }.into()
            }
        }
    )*};
}

choices! {
    /// The algorithm of a solve.
    Method {
        /// Newton steps while they make progress, and sturdier stages when they do not.
        Auto = "auto",
        /// Algorithm 2: full Newton steps.
        Newton = "newton",
        /// Section 6.1: Newton steps with a non-monotone line search.
        Heuristic = "heuristic",
        /// Algorithm 3: Newton steps, or else a step of the [`Fallback`].
        Hybrid = "hybrid",
        /// Forward-backward splitting.
        ForwardBackward = "forward_backward",
        /// Douglas-Rachford splitting.
        DouglasRachford = "douglas_rachford",
        /// The hybrid projection-proximal point method of Solodov and Svaiter.
        ProjectionProximal = "projection_proximal",
        /// Malitsky's adaptive golden ratio algorithm, aGRAAL.
        GoldenRatio = "golden_ratio",
    }
    /// The step that [`Method::Hybrid`] takes where a Newton step fails.
    Fallback {
        /// A projection-proximal step.
        ProjectionProximal = "projection_proximal",
        /// A forward-backward step.
        ForwardBackward = "forward_backward",
        /// A Douglas-Rachford step.
        DouglasRachford = "douglas_rachford",
        /// The step that the host supplies.
        Host = "host",
    }
    /// The metric of the approximation step.
    Metric {
        /// A diagonal that follows the Jacobian row by row.
        Diagonal = "diagonal",
        /// The paper's single γ.
        Scalar = "scalar",
    }
    /// How Newton systems are solved where the entries of the Jacobian are known.
    LinearMethod {
        /// Whichever is estimated to cost less.
        Auto = "auto",
        /// Cholesky or LU.
        Direct = "direct",
        /// A preconditioned Krylov method.
        Iterative = "iterative",
    }
    /// What the host says of its Jacobian.
    Symmetry {
        /// Compare its entries; a Jacobian known by products counts as not symmetric.
        Detect = "detect",
        /// It is symmetric.
        Symmetric = "symmetric",
        /// Treat it as not symmetric.
        General = "general",
    }
}

impl Method {
    pub(crate) fn needs_jacobian(self) -> bool {
        !matches!(
            self,
            Self::ForwardBackward | Self::ProjectionProximal | Self::GoldenRatio
        )
    }
}

macro_rules! options {
    ($(#[doc = $help:literal] $name:ident: $kind:ty = $default:expr, $range:expr;)*) => {
        /// The options of a solve.
        ///
        /// A solve has converged when every tolerance that is not zero holds. With all three at
        /// zero, a relative tolerance of 1e-8 applies.
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[non_exhaustive]
        pub struct Options {
            $(#[doc = $help] pub $name: $kind,)*
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Options {
            /// Every option.
            pub const LIST: &[OptionInfo] = &[$(
                OptionInfo { name: stringify!($name), range: $range, help: $help.trim_ascii() },
            )*];

            /// Sets the option of this name from text. After an error it keeps its value.
            pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
                match name {
                    $(stringify!($name) => {
                        self.$name = Value::parse(text.trim())
                            .filter(|value: &$kind| value.is_within($range))
                            .ok_or_else(|| out_of_range(name, $range, text))?;
                    })*
                    _ => return Err(unknown(name)),
                }
                Ok(())
            }

            /// The option of this name, as text that [`Self::set`] takes.
            pub fn get(&self, name: &str) -> Result<String> {
                match name {
                    $(stringify!($name) => Ok(self.$name.text()),)*
                    _ => Err(unknown(name)),
                }
            }

            /// The fields are public, so a solve checks their ranges again.
            pub(crate) fn check(&self) -> Result<()> {
                $(if !self.$name.is_within($range) {
                    return Err(out_of_range(stringify!($name), $range, &self.$name.text()));
                })*
                Ok(())
            }
        }
    };
}

const FRACTION: OptionRange = OptionRange::Real(0.0, 1.0);
const NOT_NEGATIVE: OptionRange = OptionRange::Real(0.0, f64::INFINITY);

options! {
    /// The algorithm
    method: Method = Method::Auto, Method::RANGE;
    /// The step that the hybrid method takes where a Newton step fails
    fallback: Fallback = Fallback::ProjectionProximal, Fallback::RANGE;
    /// The metric of the approximation step
    metric: Metric = Metric::Diagonal, Metric::RANGE;
    /// A fixed scalar metric, the inverse of a first-order step size; 0 lets it adapt
    gamma: f64 = 0.0, NOT_NEGATIVE;
    /// Accuracy in terms that do not depend on units; 1e-8 applies when no tolerance is set
    relative_tolerance: f64 = 0.0, FRACTION;
    /// Bound on the Euclidean norm of x - prox(x - f(x)); 0 is none
    absolute_tolerance: f64 = 0.0, NOT_NEGATIVE;
    /// Bound on the paper's residual as a fraction of that at the start; 0 is none
    reduction_tolerance: f64 = 0.0, FRACTION;
    /// The most iterations, over all stages
    max_iterations: u64 = 10_000, OptionRange::Integer(0, i64::MAX as u64);
    /// The most wall-clock seconds
    time_limit: f64 = f64::INFINITY, NOT_NEGATIVE;
    /// Evaluate f and its Jacobian only within the bounds, finite differences included
    stay_in_bounds: bool = false, OptionRange::Flag;
    /// Begin with the working sets and factorization that the last solve left
    warm_start: bool = false, OptionRange::Flag;
    /// How Newton systems are solved where the entries of the Jacobian are known
    linear_solver: LinearMethod = LinearMethod::Auto, LinearMethod::RANGE;
    /// Whether the Jacobian, less any low-rank part, is symmetric
    symmetry: Symmetry = Symmetry::Detect, Symmetry::RANGE;
    /// Threads for built-in terms, factorizations and multigrid; callbacks stay on the calling thread
    threads: u64 = 1, OptionRange::Integer(1, 1024);
}

fn out_of_range(name: &str, range: OptionRange, text: &str) -> crate::Error {
    bad_argument!("option {name} must be {range}, not \"{text}\"")
}

fn unknown(name: &str) -> crate::Error {
    let names: Vec<_> = Options::LIST.iter().map(|option| option.name).collect();
    bad_argument!(
        "there is no option \"{name}\"; the options are {}",
        names.join(", ")
    )
}
