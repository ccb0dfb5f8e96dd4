// scdvi for C++17 with Eigen.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// With this header, Values takes any dense expression, In and Out take any contiguous Eigen object,
// callbacks may take Eigen::Ref or Eigen::Map, and the functions below take sparse matrices.

#ifndef SCDVI_EIGEN_HPP
#define SCDVI_EIGEN_HPP

#include "scdvi.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>

namespace scdvi {
namespace detail {

template <class E> std::true_type is_dense(const Eigen::DenseBase<E> *);
std::false_type is_dense(...);

template <class E>
using IfDense = std::enable_if_t<decltype(is_dense(std::declval<E *>()))::value>;

/// A vector without gaps, or a whole column-major matrix.
template <class E>
struct IsContiguous<E, IfDense<E>>
    : std::bool_constant<E::IsVectorAtCompileTime
                             ? E::InnerStrideAtCompileTime == 1
                             : !E::IsRowMajor &&
                                   (std::is_base_of_v<typename E::PlainObject, E> ||
                                    std::is_same_v<Eigen::Map<typename E::PlainObject>, E>)> {};

template <class E> struct Evaluate<E, IfDense<E>> {
    static void copy(const E &expression, double *out) {
        Eigen::MatrixXd::Map(out, expression.rows(), expression.cols()) = expression.matrix();
    }
};

template <class View, class Plain> struct BorrowDense {
    static_assert(!Plain::IsRowMajor, "callbacks are handed columns and column-major matrices");

    template <class T> static View of(T *data, Index rows, Index cols) {
        constexpr Index fixed_rows = Plain::RowsAtCompileTime;
        constexpr Index fixed_cols = Plain::ColsAtCompileTime;
        if ((fixed_rows != Eigen::Dynamic && fixed_rows != rows) ||
            (fixed_cols != Eigen::Dynamic && fixed_cols != cols))
            reject("a callback's parameter does not fit an array of " + std::to_string(rows) +
                   " x " + std::to_string(cols));
        Eigen::Map<Plain> map(data, rows, cols);
        return View(map);
    }
};

template <class Plain, class T>
using IfWritable = std::enable_if_t<std::is_const_v<Plain> || !std::is_const_v<T>>;

template <class Plain, class T> struct Borrow<Eigen::Ref<Plain>, T, IfWritable<Plain, T>> {
    static Eigen::Ref<Plain> view(T *data, Index rows, Index cols) {
        return BorrowDense<Eigen::Ref<Plain>, Plain>::of(data, rows, cols);
    }
};

template <class Plain, class T> struct Borrow<Eigen::Map<Plain>, T, IfWritable<Plain, T>> {
    static Eigen::Map<Plain> view(T *data, Index rows, Index cols) {
        return BorrowDense<Eigen::Map<Plain>, Plain>::of(data, rows, cols);
    }
};

/// The compressed matrix that a sparse expression evaluates to, in its own order of storage.
template <class E>
auto compressed(const char *name, const Eigen::SparseMatrixBase<E> &m, Index n, bool square = true) {
    if ((square && m.rows() != n) || m.cols() != n)
        reject(std::string(name) + " is " + std::to_string(m.rows()) + " x " +
               std::to_string(m.cols()) + ", but there are " + std::to_string(n) + " unknowns");
    constexpr int order = E::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor;
    Eigen::SparseMatrix<double, order, typename E::StorageIndex> matrix = m.derived();
    matrix.makeCompressed();
    return matrix;
}

template <class Matrix> Pattern pattern_of(const Matrix &matrix) {
    using Indices = Span<const typename Matrix::StorageIndex>;
    const Indices starts(matrix.outerIndexPtr(), matrix.outerSize() + 1);
    const Indices indices(matrix.innerIndexPtr(), matrix.nonZeros());
    return Matrix::IsRowMajor ? Pattern::csr(starts, indices) : Pattern::csc(indices, starts);
}

inline void check_finite(const char *name, In values) {
    for (Index i = 0; i < values.size(); ++i)
        if (!std::isfinite(values[i]))
            reject(std::string(name) + "[" + std::to_string(i) + "] is not finite");
}

/// Writes the entries of `matrix` to their places in `pattern`. Both are sorted.
template <class Matrix> void scatter(const Matrix &matrix, const Matrix &pattern, Out values) {
    if (matrix.rows() != pattern.rows() || matrix.cols() != pattern.cols())
        reject("the Jacobian callback changed the size of its matrix");
    for (Index outer = 0; outer < pattern.outerSize(); ++outer) {
        Index place = pattern.outerIndexPtr()[outer];
        const Index end = pattern.outerIndexPtr()[outer + 1];
        for (typename Matrix::InnerIterator entry(matrix, outer); entry; ++entry) {
            while (place < end && pattern.innerIndexPtr()[place] < entry.index()) ++place;
            if (place < end && pattern.innerIndexPtr()[place] == entry.index())
                values[place] = entry.value();
            else if (entry.value() != 0)
                reject("the Jacobian has an entry outside its pattern, in row [" +
                       std::to_string(entry.row()) + "] and column [" +
                       std::to_string(entry.col()) + "]");
        }
    }
}

} // namespace detail

/// Sets the pattern to the stored entries of `matrix`, in their order of storage.
template <class E> void set_pattern(Solver &solver, const Eigen::SparseMatrixBase<E> &matrix) {
    solver.set_pattern(detail::pattern_of(detail::compressed("matrix", matrix, solver.size())));
}

/// Sets f(x) = matrix x + offset, and the pattern to that of `matrix`.
template <class E>
void set_affine_sparse(Solver &solver, const Eigen::SparseMatrixBase<E> &matrix, Values offset) {
    const auto stored = detail::compressed("matrix", matrix, solver.size());
    const In values(stored.valuePtr(), stored.nonZeros());
    // A new pattern retires the sparse callbacks, so nothing may be refused after it is set.
    const double *entries = offset.checked("offset", solver.size());
    if (!entries && solver.size() > 0) detail::reject("offset is missing");
    detail::check_finite("offset", {entries, solver.size()});
    detail::check_finite("values", values);
    solver.set_pattern(detail::pattern_of(stored));
    solver.set_affine_sparse(values, std::move(offset));
}

/// Sets the outputs y = matrix x + offset.
template <class E>
void set_map(Solver &solver, const Eigen::SparseMatrixBase<E> &matrix, Values offset = {}) {
    const auto stored = detail::compressed("matrix", matrix, solver.size(), false);
    const In values(stored.valuePtr(), stored.nonZeros());
    solver.set_map(stored.rows(), detail::pattern_of(stored), values, std::move(offset));
}

/// Sets the pattern, and a callback (x, Eigen::SparseMatrix &jacobian). The matrix is stored as
/// `pattern` is, and arrives with its entries zeroed. The callback may fill them in, or assign any
/// matrix whose entries are among them.
template <class E, class F>
void set_jacobian_sparse(Solver &solver, const Eigen::SparseMatrixBase<E> &pattern, F jacobian) {
    auto zeros = detail::compressed("pattern", pattern, solver.size());
    zeros.coeffs().setZero();
    using Matrix = decltype(zeros);
    solver.set_pattern(detail::pattern_of(zeros));
    solver.set_jacobian_sparse([fill = Callback<In, Matrix &>(std::move(jacobian)), zeros,
                                matrix = Matrix()](In x, Out values) mutable {
        matrix = zeros;
        const Reply reply = fill(x, matrix);
        if (reply == Reply::done) detail::scatter(matrix, zeros, values);
        return reply;
    });
}

} // namespace scdvi

#endif
