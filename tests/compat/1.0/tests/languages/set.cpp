// The problems that every language solves. compare.py states them, and the lines to print.

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <numeric>
#include <scdvi.hpp>

using namespace scdvi;

static void solve_and_print(const char *name, Solver &solver, double start) {
    std::vector<double> x(static_cast<std::size_t>(solver.size()), start);
    const Result result = solver.solve(x);
    std::cout << name << ' ' << static_cast<int>(result.outcome) << ' ' << result.iterations;
    for (const double entry : x) std::cout << ' ' << entry;
    std::cout << '\n';
}

// The terms of a firm's marginal loss for one commodity. The iterates stay positive.
struct Margins {
    double cost, cost_slope, price, slope, curvature;

    Margins(In x, Index i) {
        constexpr double b[] = {9, 7, 3, 4, 2}, delta[] = {1.2, 1.1, 1.0, 0.9, 0.8};
        constexpr double elasticity[] = {1.0, 0.9, 0.8};
        double total = 0;
        for (Index k = i % 3; k < x.size(); k += 3) total += x[k];
        const double rising = std::pow(x[i] / 5, 1 / delta[i / 3]), power = 1 / elasticity[i % 3];
        cost = b[i / 3] + rising;
        cost_slope = rising / (delta[i / 3] * x[i]);
        price = std::pow(5000 / total, power);
        slope = -power * price / total;
        curvature = -(power + 1) * slope / total;
    }
};

static void market() {
    std::array<long, 15> diagonal;
    std::iota(diagonal.begin(), diagonal.end(), 0);
    std::vector<double> previous;
    for (const double each : {47.8, 51.1, 51.3, 48.5, 43.5})
        previous.insert(previous.end(), 3, each);

    Solver solver(15);
    solver.set_function([](In x, Out f) {
        for (Index i = 0; i < x.size(); ++i) {
            const Margins m(x, i);
            f[i] = m.cost - m.price - x[i] * m.slope;
        }
    });
    solver.set_pattern(Pattern::triplets(diagonal, diagonal));
    solver.set_jacobian_low_rank(3, [](In x, Out values, MatrixOut u, MatrixOut v) {
        for (Index i = 0; i < x.size(); ++i) {
            const Margins m(x, i);
            values[i] = m.cost_slope - m.slope;
            u(i, i % 3) = -m.slope - x[i] * m.curvature;
            v(i, i % 3) = 1;
        }
    });
    const double beta[] = {0.5, 0.5, 20, 1, 1, 1, 2, 2, 2, 0, 0, 0, 0, 0, 0};
    solver.add_polyhedron(0, 5, 3, 1, 1.0, {}, {200, 250, 100, 200, 200}, beta, previous);
    solve_and_print("market", solver, 45);
}

static void sparse() {
    constexpr int n = 20;
    std::vector<int> starts{0}, rows;
    for (int j = 0; j < n; ++j) {
        for (int i = std::max(j - 1, 0); i < std::min(j + 2, n); ++i) rows.push_back(i);
        starts.push_back(static_cast<int>(rows.size()));
    }
    Solver solver(n);
    solver.set_function([](In x, Out f) {
        for (int i = 0; i < n; ++i) f[i] = (2.5 + 0.1 * x[i] * x[i]) * x[i] - ((i + 1) % 7 - 3);
        for (int i = 1; i < n; ++i) {
            f[i] -= 1.5 * x[i - 1];
            f[i - 1] -= 0.5 * x[i];
        }
    });
    solver.set_pattern(Pattern::csc(rows, starts));
    solver.set_jacobian_sparse([](In x, Out values) {
        for (int k = 0; k < values.size(); ++k)
            values[k] = k % 3 == 1 ? -1.5 : k % 3 == 2 ? -0.5 : 2.5 + 0.3 * x[k / 3] * x[k / 3];
    });
    solver.add_box(1, n - 1, 0.0, 1.0);
    solve_and_print("sparse", solver, 0);
}

static void custom() {
    const double c[] = {1, 4, 0.5, -2, 6, 1, -1};
    Solver solver(7);
    solver.set_function([&](In x, Out f) {
        for (int i = 0; i < 7; ++i) f[i] = x[i] + std::pow(x[i], 3) - c[i];
        for (int i = 0; i < 6; ++i) f[i] += x[i + 1] / 2;
    });
    solver.set_jacobian_dense([](In x, MatrixOut jacobian) {
        for (int i = 0; i < 7; ++i) jacobian(i, i) = 1 + 3 * x[i] * x[i];
        for (int i = 0; i < 6; ++i) jacobian(i, i + 1) = 0.5;
    });
    auto prox = [](const ProxPoint &at, Out d) {
        const auto slope = static_cast<double>(at.block + 1);
        for (Index i = 0; i < d.size(); ++i)
            d[i] = std::min(at.z[i], 0.0) + std::max(at.z[i] - slope / at.metric[i], 0.0);
    };
    auto query = [](const ProxPoint &, In d, Out g) {
        for (Index i = 0; i < d.size(); ++i) g[i] = d[i] != 0;
    };
    solver.add_custom(1, 2, 3, prox, Metric::diagonal, ActiveSet::diagonal(query));
    solve_and_print("custom", solver, 0);
}

static void failing() {
    struct Failure {};
    int calls = 0;
    double x[] = {3};
    Solver solver(1);
    solver.set_function([&](In at, Out f) {
        if (++calls == 3) throw Failure();
        f[0] = std::exp(at[0]) - 2;
    });
    try {
        (void)solver.solve(x);
    } catch (const Failure &) {
        std::cout << "failing " << calls;
        x[0] = 3;
        std::cout << ' ' << static_cast<int>(solver.solve(x).outcome) << ' ' << x[0] << '\n';
    }
}

static void argument() {
    try {
        Solver(3).add_box(0, 3, {0, 0, 0}, {1, -1, 1});
    } catch (const Error &error) {
        std::cout << "argument " << static_cast<int>(error.code()) << ' ' << error.what() << '\n';
    }
}

int main() {
    std::cout.precision(17);
    market();
    sparse();
    custom();
    failing();
    argument();
}
