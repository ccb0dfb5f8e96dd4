// The arrays that cross the interface, with their sizes. Include scdvi.hpp.
// SPDX-License-Identifier: MIT OR Apache-2.0

#ifndef SCDVI_ARRAYS_HPP
#define SCDVI_ARRAYS_HPP

#include "scdvi_status.hpp"

#include <cassert>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>
#include <vector>

namespace scdvi {
namespace detail {

template <class C> using Element = std::remove_pointer_t<decltype(std::data(std::declval<C &>()))>;

template <class C, class = void> struct HasStride : std::false_type {};
template <class C>
struct HasStride<C, std::void_t<decltype(std::declval<C &>().innerStride())>> : std::true_type {};

// The next three are the seams that scdvi_eigen.hpp fills.

/// Whether data() and size() tell the whole layout. A row of a matrix has both, and yet has gaps.
template <class C, class = void> struct IsContiguous : std::negation<HasStride<C>> {};

/// `copy(expression, pointer)` writes the entries of an expression, column after column.
template <class Expression, class = void> struct Evaluate {};

/// `view(pointer, rows, columns)` makes a View of an array of T.
template <class View, class T, class = void> struct Borrow {};

template <class C, class T>
using IfArrayOf = std::enable_if_t<std::is_convertible_v<Element<C> (*)[], T (*)[]> &&
                                       IsContiguous<std::remove_const_t<C>>::value,
                                   decltype(std::size(std::declval<C &>()))>;

/// The number of entries of a matrix.
inline Index area(const char *name, Index rows, Index columns) {
    if (rows < 0 || columns < 0 || (rows > 0 && columns > INT64_MAX / rows))
        reject(std::string(name) + " cannot have the size " + std::to_string(rows) + " x " +
               std::to_string(columns));
    return rows * columns;
}

inline void check_size(const char *name, Index found, Index expected) {
    if (found != expected)
        reject(std::string(name) + " has " + std::to_string(found) + " entries, but must have " +
               std::to_string(expected));
}

} // namespace detail

/// A view of contiguous numbers. It converts from any contiguous container, and to std::span.
template <class T> class Span {
public:
    using value_type = std::remove_const_t<T>;

    Span(T *data, Index size) noexcept : data_(data), size_(size) {}
    Span(const Span &) = default;

    /// In a callback, `out = vector` would point the view elsewhere and write nothing.
    Span &operator=(const Span &) = delete;

    template <class C, class = detail::IfArrayOf<std::remove_reference_t<C>, T>>
    Span(C &&container) : Span(std::data(container), static_cast<Index>(std::size(container))) {}

    template <class View, class = decltype(&detail::Borrow<View, T>::view)> operator View() const {
        return detail::Borrow<View, T>::view(data_, size_, 1);
    }

    T *data() const noexcept { return data_; }
    Index size() const noexcept { return size_; }
    T *begin() const noexcept { return data_; }
    T *end() const noexcept { return data_ + size_; }

    T &operator[](Index i) const noexcept {
        assert(0 <= i && i < size_);
        return data_[i];
    }

private:
    T *data_;
    Index size_;
};

/// What a callback reads.
using In = Span<const double>;

/// What a callback or a getter writes.
using Out = Span<double>;

/// A column-major matrix that a callback writes.
class MatrixOut {
public:
    MatrixOut(double *data, Index rows, Index cols) noexcept
        : data_(data), rows_(rows), cols_(cols) {}

    template <class View, class = decltype(&detail::Borrow<View, double>::view)>
    operator View() const {
        return detail::Borrow<View, double>::view(data_, rows_, cols_);
    }

    double *data() const noexcept { return data_; }
    Index rows() const noexcept { return rows_; }
    Index cols() const noexcept { return cols_; }

    double &operator()(Index i, Index j) const noexcept {
        assert(0 <= i && i < rows_ && 0 <= j && j < cols_);
        return data_[i + rows_ * j];
    }

private:
    double *data_;
    Index rows_, cols_;
};

/// An argument that the solver copies: a contiguous container, a list in braces, one number for
/// every entry, or {} for the default. It borrows a named container, and keeps all else.
class Values {
public:
    Values() = default;
    Values(double each) : form_(Form::uniform), each_(each) {}
    Values(std::initializer_list<double> list) : Values(In(list)) {}

    template <class C, class = detail::IfArrayOf<std::remove_reference_t<C>, const double>,
              class = std::enable_if_t<!detail::HasStride<C>::value>>
    Values(C &&container) : rows_(In(container).size()) {
        const In entries = container;
        if constexpr (std::is_lvalue_reference_v<C>) {
            form_ = Form::borrowed;
            data_ = entries.data();
        } else {
            form_ = Form::owned;
            storage_.assign(entries.begin(), entries.end());
        }
    }

    template <class E, class = decltype(&detail::Evaluate<E>::copy)>
    Values(const E &expression)
        : form_(Form::owned), rows_(expression.rows()), cols_(expression.cols()),
          storage_(static_cast<std::size_t>(expression.size())) {
        detail::Evaluate<E>::copy(expression, storage_.data());
    }

    /// The entries, which must fill rows x cols; or null for the default.
    const double *checked(const char *name, Index rows, Index cols = 1) {
        const Index size = detail::area(name, rows, cols);
        if (form_ == Form::absent) return nullptr;
        if (form_ == Form::uniform) {
            storage_.assign(static_cast<std::size_t>(size), each_);
            return storage_.data();
        }
        detail::check_size(name, rows_ * cols_, size);
        if (rows_ > 1 && cols_ > 1 && cols > 1 && rows_ != rows)
            detail::reject(std::string(name) + " has " + std::to_string(rows_) +
                           " rows, but must have " + std::to_string(rows));
        return form_ == Form::owned ? storage_.data() : data_;
    }

private:
    enum class Form { absent, uniform, borrowed, owned };

    Form form_ = Form::absent;
    double each_ = 0;
    const double *data_ = nullptr;
    Index rows_ = 0, cols_ = 1;
    std::vector<double> storage_{};
};

/// Where the entries of a sparse matrix lie, in two containers of the same 32- or 64-bit integers.
/// They may come in any order, and are summed where they repeat. A Pattern borrows its containers.
class Pattern {
public:
    template <class R, class S> static Pattern csc(const R &rows, const S &column_starts) {
        return {SCDVI_CSC, rows, column_starts};
    }
    template <class S, class C> static Pattern csr(const S &row_starts, const C &columns) {
        return {SCDVI_CSR, row_starts, columns};
    }
    template <class R, class C> static Pattern triplets(const R &rows, const C &columns) {
        return {SCDVI_TRIPLETS, rows, columns};
    }

    /// The same, where indices and offsets count from 1.
    [[nodiscard]] Pattern one_based() const { return with(SCDVI_ONE_BASED); }

    /// The same, where the matrix is symmetric and only one triangle is listed.
    [[nodiscard]] Pattern triangle() const { return with(SCDVI_TRIANGLE); }

private:
    friend class Solver;

    template <class R, class C, class Int = detail::Element<const R>>
    Pattern(int layout, const R &rows, const C &columns)
        : layout_(layout), flags_(sizeof(Int) == 4 ? SCDVI_INDEX_32 : SCDVI_INDEX_64),
          rows_(std::data(rows)), columns_(std::data(columns)), row_count_(Span<Int>(rows).size()),
          column_count_(Span<Int>(columns).size()) {
        static_assert(std::is_integral_v<Int> && (sizeof(Int) == 4 || sizeof(Int) == 8),
                      "a pattern holds 32- or 64-bit integers");
    }

    Pattern with(int flag) const {
        Pattern copy = *this;
        copy.flags_ |= flag;
        return copy;
    }

    Index checked_entries(Index height, Index n) const {
        if (layout_ == SCDVI_CSR) {
            detail::check_size("row_starts", row_count_, height + 1);
            return column_count_;
        }
        if (layout_ == SCDVI_CSC) detail::check_size("column_starts", column_count_, n + 1);
        else detail::check_size("columns", column_count_, row_count_);
        return row_count_;
    }

    int layout_, flags_;
    const void *rows_, *columns_;
    Index row_count_, column_count_;
};

} // namespace scdvi

#endif
