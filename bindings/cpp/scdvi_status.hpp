// How a call ends: outcomes are values, and errors are exceptions. Include scdvi.hpp.
// SPDX-License-Identifier: MIT OR Apache-2.0

#ifndef SCDVI_STATUS_HPP
#define SCDVI_STATUS_HPP

#include <scdvi.h>

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>

namespace scdvi {

/// The type of sizes and indices.
using Index = std::int64_t;

/// How a solve ended. Whichever it is, x holds the best point found.
enum class Outcome {
    converged = SCDVI_CONVERGED,
    iteration_limit = SCDVI_ITERATION_LIMIT,
    time_limit = SCDVI_TIME_LIMIT,
    stalled = SCDVI_STALLED,
    stopped = SCDVI_STOPPED,
};

/// What kept a solve from converging. scdvi.h explains each, and later releases may add more.
enum class Cause {
    none = SCDVI_CAUSE_NONE,
    unfinished = SCDVI_CAUSE_UNFINISHED,
    rounding = SCDVI_CAUSE_ROUNDING,
    local_minimum = SCDVI_CAUSE_LOCAL_MINIMUM,
    runaway = SCDVI_CAUSE_RUNAWAY,
    singular = SCDVI_CAUSE_SINGULAR,
    undefined = SCDVI_CAUSE_UNDEFINED,
    wrong_jacobian = SCDVI_CAUSE_WRONG_JACOBIAN,
    no_solution = SCDVI_CAUSE_NO_SOLUTION,
    no_progress = SCDVI_CAUSE_NO_PROGRESS,
};

/// Whether a sensitivity holds in every direction, or on one side of a kink only.
enum class [[nodiscard]] Smoothness { smooth = SCDVI_OK, kink = SCDVI_KINK };

/// The kind of an Error. scdvi.h explains each.
enum class ErrorCode {
    argument = SCDVI_ERROR_ARGUMENT,
    state = SCDVI_ERROR_STATE,
    evaluation = SCDVI_ERROR_EVALUATION,
    empty_domain = SCDVI_ERROR_EMPTY_DOMAIN,
    memory = SCDVI_ERROR_MEMORY,
    not_isolated = SCDVI_ERROR_NOT_ISOLATED,
    busy = SCDVI_ERROR_BUSY,
    internal = SCDVI_ERROR_INTERNAL,
};

inline const char *to_string(Outcome code) { return scdvi_status_text(static_cast<int>(code)); }
inline const char *to_string(Smoothness code) { return scdvi_status_text(static_cast<int>(code)); }
inline const char *to_string(ErrorCode code) { return scdvi_status_text(static_cast<int>(code)); }

/// A call that failed. It has changed nothing, and what() names the cause.
class Error : public std::runtime_error {
public:
    Error(ErrorCode code, const std::string &message) : std::runtime_error(message), code_(code) {}

    ErrorCode code() const noexcept { return code_; }

private:
    ErrorCode code_;
};

/// The end of a solve. It is true if the solve converged.
struct [[nodiscard]] Result {
    Outcome outcome;
    Index iterations;
    double residual;     ///< The norm of x - prox(x - f(x)).
    std::string message; ///< Why it did not converge, or empty.

    explicit operator bool() const noexcept { return outcome == Outcome::converged; }
};

/// What the message of a Result says, for a program to read.
struct Diagnosis {
    Cause cause;
    std::optional<Index> worst; ///< The row that shows it most; for a runaway, the unknown.
};

/// The worst entry that the derivative checker found. It is true if differences confirm them all.
struct [[nodiscard]] DerivativeCheck {
    bool passed;
    double error;
    Index row, column;
    std::string message; ///< Describes the entry if the check failed, or is empty.

    explicit operator bool() const noexcept { return passed; }
};

namespace detail {

[[noreturn]] inline void reject(const std::string &message) {
    throw Error(ErrorCode::argument, message);
}

/// Throws if `code` is an error of the handle `s`, and otherwise returns it.
inline int check(int code, const scdvi_solver *s) {
    if (code < 0) throw Error(static_cast<ErrorCode>(code), scdvi_last_error(s));
    return code;
}

} // namespace detail
} // namespace scdvi

#endif
