// Every form of f and of its Jacobian, and every term.

#include "check.hpp"

#include <algorithm>
#include <array>

// The solve alone would forgive a wrong layout, so the checker has to confirm the Jacobian too.
static bool is_skew(Solver &solver) {
    return solver.check_derivatives({0.5, 1, 2}) && solves_skew(solver);
}

TEST(dense_jacobian_and_differences) {
    Solver solver = skew();
    CHECK(is_skew(solver));
    const double calls = solver.statistic("function_evaluations");
    solver.set_jacobian_dense(nullptr);
    CHECK(solves_skew(solver) && solver.statistic("function_evaluations") > calls);
}

TEST(sparse_jacobian_in_each_format) {
    Solver solver = skew();
    auto entries = [](Vector rest) {
        return [rest](In x, Out values) {
            CHECK(values.size() == 6);
            values[0] = 2 + 3 * x[0] * x[0];
            std::copy(rest.begin(), rest.end(), values.begin() + 1);
        };
    };
    const int rows[] = {0, 1, 0, 1, 2, 2}, column_starts[] = {0, 2, 5, 6};
    solver.set_pattern(Pattern::csc(rows, column_starts));
    solver.set_jacobian_sparse(entries({-2, 1, 3, 0.5, 1}));
    CHECK(is_skew(solver));

    const std::vector<std::size_t> row_starts{0, 2, 4, 6}, columns{0, 1, 0, 1, 1, 2};
    solver.set_pattern(Pattern::csr(row_starts, columns));
    solver.set_jacobian_sparse(entries({1, -2, 3, 0.5, 1}));
    CHECK(is_skew(solver));

    const std::array<std::int64_t, 6> i{1, 1, 2, 2, 3, 3}, j{1, 2, 1, 2, 2, 3};
    solver.set_pattern(Pattern::triplets(i, j).one_based());
    solver.set_jacobian_sparse(entries({1, -2, 3, 0.5, 1}));
    CHECK(is_skew(solver));
    solver.set_jacobian_sparse({});
    CHECK(solves_skew(solver));
}

TEST(low_rank_jacobian) {
    Solver solver = skew();
    const int first[] = {0};
    solver.set_pattern(Pattern::triplets(first, first));
    solver.set_jacobian_low_rank(3, [](In x, Out values, MatrixOut u, MatrixOut v) {
        CHECK(values.size() == 1 && u.rows() == 3 && v.cols() == 3);
        skew_jacobian(x, u);
        values[0] = u(0, 0) / 2;
        u(0, 0) /= 2;
        for (int i = 0; i < 3; ++i) v(i, i) = 1;
    });
    CHECK(is_skew(solver));
}

TEST(jacobian_products) {
    auto product = [](bool transposed) {
        return [transposed](In x, In v, Out out) {
            double entries[9] = {};
            const MatrixOut jacobian(entries, 3, 3);
            skew_jacobian(x, jacobian);
            for (int i = 0; i < 3; ++i)
                for (int j = 0; j < 3; ++j)
                    out[i] += (transposed ? jacobian(j, i) : jacobian(i, j)) * v[j];
        };
    };
    int diagonals = 0;
    Solver solver = skew();
    solver.set_jacobian_product(product(false), product(true), [&](In x, Out diagonal) {
        ++diagonals;
        diagonal[0] = 2 + 3 * x[0] * x[0], diagonal[1] = 3, diagonal[2] = 1;
    });
    CHECK(is_skew(solver) && diagonals > 0);
    Vector gradient(3);
    CHECK(solver.sensitivity_adjoint({17, 0, 0}, gradient) == Smoothness::smooth);
    CHECK(near(gradient, {-3, 1, 0}, 1e-6));
    solver.set_jacobian_product({});
    CHECK(solves_skew(solver));
}

TEST(affine_data) {
    Solver solver(2);
    solver.set_affine_dense({2, 0, 1, 1}, {-4, -2});
    CHECK(near(solution(solver), {1, 2}));
    solver.set_affine_offset(-1.0);
    CHECK(near(solution(solver), {0, 1}));

    FAILS(state, "pattern", solver.set_affine_sparse({2, 1, 3}, 0.0));
    const int rows[] = {0, 1, 1}, columns[] = {0, 0, 1};
    solver.set_pattern(Pattern::triplets(rows, columns).triangle());
    solver.set_affine_sparse({2, 1, 3}, {-4, -7});
    CHECK(near(solution(solver), {1, 2}));
}

// F(x) = (x0 - 2, x0 + 2 x1 - 4), where x0 is kept above 0.5.
static void approximate(In x, Out x_hat, Out y_hat) {
    x_hat[0] = std::max(x[0], 0.5), x_hat[1] = x[1];
    y_hat[0] = x_hat[0] - 2, y_hat[1] = x_hat[0] + 2 * x_hat[1] - 4;
}

TEST(inclusions) {
    Solver solver(2);
    solver.set_inclusion_dense(Form::adjoint, approximate, [](In, In, MatrixOut a, MatrixOut b) {
        a(0, 0) = a(1, 0) = b(0, 0) = b(1, 1) = 1;
        a(1, 1) = 2;
    });
    CHECK(near(solution(solver), {2, 1}) && solver.statistic("iterations") == 1);

    const int rows[] = {0, 1, 1}, columns[] = {0, 0, 1};
    solver.set_pattern(Pattern::triplets(rows, columns));
    solver.set_inclusion_sparse(Form::primal, approximate, [](In, In, Out a, Out b) {
        CHECK(a.size() == 3 && b.size() == 3);
        a[0] = a[2] = b[0] = b[1] = 1;
        b[2] = 2;
    });
    CHECK(near(solution(solver), {2, 1}) && solver.statistic("iterations") == 1);
}

TEST(fallback_step) {
    // Newton's method on the arc tangent diverges from this far out.
    Solver solver(1);
    solver.set_function([](In x, Out f) { f[0] = std::atan(x[0]); });
    solver.set_jacobian_dense([](In x, MatrixOut j) { j(0, 0) = 1 / (1 + x[0] * x[0]); });
    int steps = 0;
    solver.set_fallback([&](In x, Out next) { ++steps, next[0] = x[0] / 10; });
    solver.set_option("method", "hybrid");
    solver.set_option("fallback", "host");
    Vector x{1e6};
    CHECK(solver.solve(x) && near(x, {0}) && steps > 0);
    solver.set_fallback({});
    FAILS(state, "fallback", solver.solve(x));
}

TEST(separable_terms) {
    Solver solver = prox_at({9, -5, 5, 3, 3, -9, 0.5, 7});
    solver.add_box(1, 2, {-1, -2}, {1, 2});
    solver.add_l1(3, 3, {1, 4, 1}, {0, 1, 0}, -6.0, {1.5, 9, 9});
    solver.add_piecewise_linear(6, 2, 2, {0, 1, 0, 2}, {-1, 1, 2, 0, 1, 3});
    CHECK(near(solution(solver), {9, -1, 2, 1.5, 1, -6, 0, 4}));
    solver.clear_terms();
    solver.add_box(0, 8, {}, 4.0);
    CHECK(near(solution(solver), {4, -5, 4, 3, 3, -9, 0.5, 4}));
}

TEST(terms_on_blocks) {
    Solver solver = prox_at({0, 2, 0, 5});
    solver.add_cone(0, 2, 2, {1, 2});
    CHECK(near(solution(solver), {1, 1, 2, 4}));
    solver.add_norm(0, 2, 2, {1, 2.5}, {0, 0, 3, 1});
    CHECK(near(solution(solver), {0, 1, 1.5, 3}));
    solver.add_ball(0, 2, 2, {0.5, 1}, {0, 0, 3, 1});
    CHECK(near(solution(solver), {0, 0.5, 2.4, 1.8}));
    solver.add_simplex(0, 2, 2, {1, 7});
    CHECK(near(solution(solver), {0, 1, 1, 6}));

    Solver contact = prox_at({2, 3, 4});
    contact.add_coulomb(0, 1, 3, 0.5);
    CHECK(near(solution(contact), {2, 0.6, 0.8}));

    Solver matrix = prox_at({0, 2 * std::sqrt(2.0), 0});
    matrix.add_psd_cone(0, 1, 2);
    CHECK(near(solution(matrix), {1, std::sqrt(2.0), 1}));
}

TEST(polyhedron) {
    Solver solver = prox_at({5, 5, -5, 5, -5, 5});
    const Vector matrix{1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0}; // x0 + x1, and x2.
    const Values weight{0, 0, 0, 2, 0, 0}, center = Vector{0, 0, 0, 4, 0, 0};
    const Vector lower{-9, -9, -9, -9, -2, -9}, upper{9, 9, 9, 9, 9, 3};
    solver.add_polyhedron(0, 1, 6, 2, matrix, {-9, -1}, {2, 9}, weight, center, lower, upper);
    CHECK(near(solution(solver), {1, 1, -1, 4, -2, 3}));
    solver.add_polyhedron(0, 1, 6, 2, matrix, 20.0, {}, {}, {}, lower, upper);
    FAILS(empty_domain, "", solution(solver));
}

TEST(custom_term_with_each_answer) {
    // Block k lies above k + 1.
    auto prox = [](const ProxPoint &at, Out d) {
        for (Index i = 0; i < 2; ++i) d[i] = std::max(at.z[i], static_cast<double>(at.block + 1));
    };
    auto is_free = [](const ProxPoint &at, In d, Index i) { return d[i] == at.z[i]; };
    ActiveSet forms[] = {
        {},
        ActiveSet::diagonal([=](auto &at, In d, Out g) {
            for (Index i = 0; i < 2; ++i) g[i] = is_free(at, d, i);
        }),
        ActiveSet::dense([=](auto &at, In d, MatrixOut g) {
            for (Index i = 0; i < 2; ++i) g(i, i) = is_free(at, d, i);
        }),
        ActiveSet::pair([=](auto &at, In d, MatrixOut y, MatrixOut x) {
            for (Index i = 0; i < 2; ++i) (is_free(at, d, i) ? y : x)(i, i) = 1;
        }),
        // Each normal so often that the first room is too small.
        ActiveSet::normals([=](auto &at, In d, Normals &normals) {
            for (Index k = 0; k < 20; ++k)
                if (!is_free(at, d, k % 2)) normals.add()[k % 2] = 1;
        }),
    };
    Solver solver = prox_at({-1, 0, 3, 4, 0});
    for (ActiveSet &form : forms) {
        solver.add_custom(1, 2, 2, prox, Metric::scalar, std::move(form));
        CHECK(near(solution(solver), {-1, 1, 3, 4, 2}));
        CHECK(near(solver.active_set(), {1, 0, 1, 1, 0}));
    }
}
