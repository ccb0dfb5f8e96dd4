// Eigen's vectors, expressions and sparse matrices.

#include "check.hpp"

#include <scdvi_eigen.hpp>

using Eigen::MatrixXd, Eigen::Ref, Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// What has gaps, or lies row after row, can be read but not written.
static_assert(std::is_convertible_v<MatrixXd &, Out> && !std::is_convertible_v<RowMajor &, Out>);
static_assert(std::is_convertible_v<MatrixXd::ColXpr, Out>);
static_assert(!std::is_convertible_v<MatrixXd::RowXpr, Out>);
static_assert(!std::is_convertible_v<Eigen::Block<MatrixXd>, Out>);
static_assert(!std::is_convertible_v<const VectorXd &, Out>);
static_assert(!std::is_convertible_v<In, Ref<VectorXd>> && !std::is_convertible_v<Out, VectorXd>);

TEST(dense_data_in_any_layout) {
    RowMajor m(2, 3);
    m << 2, 1, 4, 0, 1, 2;
    Solver solver(2);
    solver.set_affine_dense(m.leftCols(2), -m.col(2));
    MatrixXd x = MatrixXd::Zero(2, 2);
    CHECK(solver.solve(x.col(1)) && near(x, {0, 0, 1, 2}));
    CHECK(solver.sensitivity(MatrixXd::Identity(2, 2), x, 2) == Smoothness::smooth);
    CHECK(near(x, {-0.5, 0, 0.5, -1}));

    solver.add_box(0, 2, {}, m.col(1).array() / 2);
    CHECK(near(solution(solver), {0.5, 0.5}));
    FAILS(argument, "has 2 rows, but must have 3", solver.add_polyhedron(0, 1, 2, 3, m, {}, 1.0));
}

TEST(callbacks_take_refs_and_maps) {
    Solver solver = skew();
    solver.set_function([](const Ref<const VectorXd> &x, Ref<VectorXd> f) { skew_f(x, f); });
    solver.set_jacobian_dense([](Eigen::Map<const Eigen::Vector3d> x, Ref<MatrixXd> jacobian) {
        jacobian << 2 + 3 * x[0] * x[0], 1, 0, -2, 3, 0, 0, 0.5, 1;
    });
    Eigen::Vector3d x = Eigen::Vector3d::Ones();
    CHECK(solver.check_derivatives(x) && solver.solve(x) && near(x, {1, 2, 0}));

    solver.set_function([](In, Ref<Eigen::Vector2d>) {});
    FAILS(argument, "does not fit", solver.solve(x));
}

TEST(sparse_affine_data) {
    Sparse m(2, 2);
    m.reserve(Eigen::Vector2i(5, 5)); // Not compressed.
    m.insert(0, 0) = 2, m.insert(0, 1) = m.insert(1, 1) = 1;
    Solver solver(2), larger(3);
    set_affine_sparse(solver, m, {-4, -2});
    CHECK(near(solution(solver), {1, 2}));
    set_affine_sparse(solver, m.transpose(), {-2, -3});
    CHECK(near(solution(solver), {1, 2}));

    set_pattern(solver, m);
    solver.set_affine_sparse({1, 2, 1}, {-5, -2});
    CHECK(near(solution(solver), {1, 2}));
    FAILS(argument, "2 x 2, but there are 3", set_pattern(larger, m));
}

TEST(sparse_jacobian) {
    Sparse linear(3, 3), pattern(3, 3);
    linear.insert(0, 0) = 2, linear.insert(0, 1) = 1, linear.insert(1, 0) = -2;
    linear.insert(1, 1) = 3, linear.insert(2, 1) = 0.5, linear.insert(2, 2) = 1;
    auto fill = [&](Ref<const VectorXd> x, Sparse &jacobian) {
        CHECK(jacobian.nonZeros() == pattern.nonZeros() && jacobian.coeffs().isZero());
        jacobian = linear;
        jacobian.coeffRef(0, 0) += 3 * x[0] * x[0];
    };
    Solver solver = skew();
    pattern = linear;
    pattern.insert(2, 0) = 1; // The callback need not use all of it.
    set_jacobian_sparse(solver, pattern, fill);
    CHECK(solver.check_derivatives(1.0) && solves_skew(solver));

    Sparse other(3, 3);
    other.insert(0, 2) = 1;
    FAILS(argument, "values[0] is not finite", set_affine_sparse(solver, other * HUGE_VAL, 0.0));
    FAILS(argument, "offset[1] is not finite", set_affine_sparse(solver, other, {0, HUGE_VAL, 0}));
    FAILS(argument, "offset is missing", set_affine_sparse(solver, other, {}));
    CHECK(solves_skew(solver));

    linear.insert(1, 2) = 1;
    FAILS(argument, "outside its pattern, in row [1] and column [2]", solution(solver));
}
