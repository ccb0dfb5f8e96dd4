#include "check.hpp"

#include <cstdio>

static int failed_checks = 0;

static auto &tests() {
    static std::vector<std::pair<const char *, void (*)()>> all;
    return all;
}

bool list(const char *name, void (*test)()) {
    tests().emplace_back(name, test);
    return true;
}

void check(bool passed, const char *what, const char *file, int line) {
    if (passed) return;
    std::printf("%s:%d: %s\n", file, line, what);
    ++failed_checks;
}

bool holds(std::string_view text, std::string_view words) { return text.find(words) != text.npos; }

bool near(In found, const Vector &expected, double tolerance) {
    bool close = found.size() == In(expected).size();
    for (Index i = 0; close && i < found.size(); ++i)
        close = std::abs(found[i] - In(expected)[i]) <= tolerance;
    if (!close)
        for (const double entry : found) std::printf("found %.12g\n", entry);
    return close;
}

Vector solution(Solver &solver) {
    Vector x(static_cast<std::size_t>(solver.size()));
    if (!solver.solve(x)) x.assign(x.size(), NAN);
    return x;
}

Solver prox_at(const Vector &z) {
    Solver solver(In(z).size());
    solver.set_function([z](In x, Out f) {
        for (Index i = 0; i < x.size(); ++i) f[i] = x[i] - In(z)[i];
    });
    return solver;
}

void skew_f(In x, Out f) {
    f[0] = 2 * x[0] + std::pow(x[0], 3) + x[1] - 5;
    f[1] = -2 * x[0] + 3 * x[1] - 4;
    f[2] = 0.5 * x[1] + x[2] + 1;
}

void skew_jacobian(In x, MatrixOut jacobian) {
    jacobian(0, 0) = 2 + 3 * x[0] * x[0];
    jacobian(0, 1) = jacobian(2, 2) = 1;
    jacobian(1, 0) = -2;
    jacobian(1, 1) = 3;
    jacobian(2, 1) = 0.5;
}

Solver skew() {
    Solver solver(3);
    solver.set_function(skew_f);
    solver.set_jacobian_dense(skew_jacobian);
    solver.add_box(0, 3, 0.0);
    return solver;
}

bool solves_skew(Solver &solver) { return near(solution(solver), {1, 2, 0}); }

int main() {
    int passed = 0, failed = 0;
    for (const auto &[name, test] : tests()) {
        failed_checks = 0;
        try {
            test();
        } catch (const std::exception &error) {
            check(false, error.what(), name, 0);
        }
        if (failed_checks) std::printf("test %s ... FAILED\n", name);
        ++(failed_checks ? failed : passed);
    }
    std::printf("C++: %d passed, %d failed\n", passed, failed);
    return failed || !passed;
}
