#include <cmath>
#include <cstdio>
#include <scdvi.hpp>

// Find x >= 0 with f(x) >= 0 and x[i] * f(x)[i] = 0.
int main() {
    scdvi::Solver solver(2);
    solver.set_function([](scdvi::In x, scdvi::Out f) {
        f[0] = std::exp(x[0]) + x[1] - 2;
        f[1] = x[0] + 3 * x[1] + 1;
    });
    solver.add_box(0, 2, 0.0);

    std::vector<double> x{1, 1};
    const scdvi::Result result = solver.solve(x);
    if (result) std::printf("x = (%.6f, %.6f)\n", x[0], x[1]);
    else std::fprintf(stderr, "%s\n", result.message.c_str());
    return !result;
}
