// The harness of the C++ tests. A failed check reports itself, and the test goes on.

#ifndef CHECK_HPP
#define CHECK_HPP

#include <cmath>
#include <scdvi.hpp>

using namespace scdvi;
using Vector = std::vector<double>;

#define CHECK(...) check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

// The statement throws an Error of this kind, whose message holds `words`.
#define FAILS(kind, words, ...)                                                    \
    try {                                                                          \
        (void)(__VA_ARGS__);                                                       \
        check(false, "no error from " #__VA_ARGS__, __FILE__, __LINE__);           \
    } catch (const Error &error) {                                                 \
        check(error.code() == ErrorCode::kind && holds(error.what(), words), error.what(), \
              __FILE__, __LINE__);                                                 \
    }

#define TEST(name)                                   \
    static void name();                              \
    static const bool name##_listed = list(#name, name); \
    static void name()

bool list(const char *name, void (*test)());
void check(bool passed, const char *what, const char *file, int line);
bool holds(std::string_view text, std::string_view words);
bool near(In found, const Vector &expected, double tolerance = 1e-7);

/// The solution from x = 0, or NaN if the solve does not converge.
Vector solution(Solver &solver);

/// A solver with f(x) = x - z, whose solution is the prox of z.
Solver prox_at(const Vector &z);

/// A problem whose Jacobian, [2 + 3 x0^2, 1, 0; -2, 3, 0; 0, 0.5, 1], is not symmetric. Its
/// solution on x >= 0 is (1, 2, 0), where f = (0, 0, 2).
Solver skew();
void skew_f(In x, Out f);
void skew_jacobian(In x, MatrixOut jacobian);
bool solves_skew(Solver &solver);

#endif
