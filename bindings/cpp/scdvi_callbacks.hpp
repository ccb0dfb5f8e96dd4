// The host's callables, and the C functions through which the library reaches them.
// Include scdvi.hpp.
// SPDX-License-Identifier: MIT OR Apache-2.0

#ifndef SCDVI_CALLBACKS_HPP
#define SCDVI_CALLBACKS_HPP

#include "scdvi_arrays.hpp"

#include <exception>
#include <memory>
#include <string_view>
#include <tuple>

namespace scdvi {

/// What a callback may return. One that returns nothing is done.
enum class Reply {
    done = 0,
    undefined = 1, ///< Not defined here, or a singular matrix: the solver steps back.
    stop = -1,
};

namespace detail {

struct Deleter {
    void (*destroy)(void *);

    void operator()(void *owned) const noexcept { destroy(owned); }
};

/// Owns an object of any type.
using Owner = std::unique_ptr<void, Deleter>;

template <class T> Owner own(T object) {
    return {new T(std::move(object)), Deleter{[](void *owned) { delete static_cast<T *>(owned); }}};
}

} // namespace detail

/// Owns a callable, which need not be copyable, and returns void or Reply. {} and nullptr are none.
template <class... Args> class Callback {
public:
    Callback() = default;
    Callback(std::nullptr_t) {}

    template <class F, class Return = std::invoke_result_t<F &, Args &...>,
              class = std::enable_if_t<!std::is_same_v<F, Callback>>>
    Callback(F callable) {
        static_assert(std::is_void_v<Return> || std::is_same_v<Return, Reply>,
                      "a callback returns void or scdvi::Reply");
        // A pointer or a std::function may be empty.
        if constexpr (std::is_constructible_v<F, std::nullptr_t> &&
                      std::is_constructible_v<bool, F &>) {
            if (!callable) return;
        }
        callable_ = detail::own(std::move(callable));
        invoke_ = [](void *stored, Args &...args) {
            if constexpr (std::is_void_v<Return>) {
                (*static_cast<F *>(stored))(args...);
                return Reply::done;
            } else {
                return (*static_cast<F *>(stored))(args...);
            }
        };
    }

    explicit operator bool() const noexcept { return callable_ != nullptr; }
    Reply operator()(Args... args) const { return invoke_(callable_.get(), args...); }

private:
    detail::Owner callable_{};
    Reply (*invoke_)(void *, Args &...) = nullptr;
};

/// What the monitor is shown: an iterate, the stage that gave it, and the fraction of the step.
struct Progress {
    Index iteration;
    std::string_view stage;
    double residual, step;
    In x;
};

/// A Newton matrix, as `scdvi_linear_setup` in scdvi.h defines it.
struct LinearSystem {
    In x, g, metric;
    double shift;
};

/// Where a prox is taken: it is the d that minimizes q(d) plus half the sum of metric (d - z)^2.
struct ProxPoint {
    Index block; ///< Counts from 0 within the term.
    In z, metric;
};

/// Collects the normals of a block's active constraints, which may be dependent.
class Normals {
public:
    explicit Normals(MatrixOut room) : room_(room) {}
    Normals(const Normals &) = delete;
    Normals &operator=(const Normals &) = delete;

    /// One more normal to fill in. It arrives zeroed.
    Out add() {
        if (count_ < room_.cols()) return {&room_(0, count_++), room_.rows()};
        // Only the count matters now: the library asks again with enough room.
        ++count_;
        spare_.resize(static_cast<std::size_t>(room_.rows()));
        for (double &entry : spare_) entry = 0;
        return spare_;
    }

    Index count() const noexcept { return count_; }

private:
    MatrixOut room_;
    Index count_ = 0;
    std::vector<double> spare_{};
};

/// The metrics that a prox takes: equal entries within a block, or any positive ones.
enum class Metric { scalar = SCDVI_METRIC_SCALAR, diagonal = SCDVI_METRIC_DIAGONAL };

/// How a reduction combines the values of all processes.
enum class Combine { sum = SCDVI_SUM, max = SCDVI_MAX };

/// The form of an inclusion's matrices, as scdvi.h defines it.
enum class Form { adjoint = SCDVI_FORM_ADJOINT, primal = SCDVI_FORM_PRIMAL };

using Function = Callback<In, Out>;                              ///< (x, out)
using DenseJacobian = Callback<In, MatrixOut>;                   ///< (x, jacobian)
using LowRankJacobian = Callback<In, Out, MatrixOut, MatrixOut>; ///< (x, values, u, v)
using Product = Callback<In, In, Out>;                           ///< (x, v, out)
using Prox = Callback<const ProxPoint &, Out>;                   ///< (point, d)
using Monitor = Callback<const Progress &>;
using Log = Callback<std::string_view>;
using Interrupt = Callback<>;
using Reduction = Callback<Combine, Out>;
using LinearSetup = Callback<const LinearSystem &>;
using LinearSolve = Callback<In, double, Out>;                ///< (rhs, tolerance, out)
using Approximation = Callback<In, Out, Out>;                 ///< (x, x_hat, y_hat)
using DenseSubspace = Callback<In, In, MatrixOut, MatrixOut>; ///< (x_hat, y_hat, a, b)
using SparseSubspace = Callback<In, In, Out, Out>;            ///< (x_hat, y_hat, a, b)

/// How a custom term tells G, the derivative of its prox. A query is given the point, its prox d,
/// and zeroed room for the answer. {} is no query: the solver takes differences of the prox.
class ActiveSet {
public:
    template <class... Answer> using Query = Callback<const ProxPoint &, In, Answer...>;

    ActiveSet() = default;

    /// The query writes the diagonal of G: 0 for an unknown that is held, 1 for one that is free.
    static ActiveSet diagonal(Query<Out> query) {
        return make(SCDVI_ANSWER_DIAGONAL, std::move(query), [](auto &ask, Room room, auto &...at) {
            return ask(at..., {room.out, room.size});
        });
    }

    /// The query writes G.
    static ActiveSet dense(Query<MatrixOut> query) {
        return make(SCDVI_ANSWER_DENSE, std::move(query), [](auto &ask, Room room, auto &...at) {
            return ask(at..., room.square(0));
        });
    }

    /// For a polyhedral q: the query adds the normals of the active constraints.
    static ActiveSet normals(Query<Normals &> query) {
        return make(SCDVI_ANSWER_NORMALS, std::move(query), [](auto &ask, Room room, auto &...at) {
            Normals found({room.out, room.size, *room.count});
            const Reply reply = ask(at..., found);
            *room.count = found.count();
            return reply;
        });
    }

    /// The query writes Y and X, where the pairs (Y p, X p) are tangent to the graph of dq.
    static ActiveSet pair(Query<MatrixOut, MatrixOut> query) {
        return make(SCDVI_ANSWER_PAIR, std::move(query), [](auto &ask, Room room, auto &...at) {
            return ask(at..., room.square(0), room.square(1));
        });
    }

private:
    friend class Solver;

    struct Room {
        double *out;
        Index size, *count;

        MatrixOut square(Index k) const { return {out + k * size * size, size, size}; }
    };

    template <class Q, class Shape> static ActiveSet make(int form, Q query, Shape shape) {
        ActiveSet made;
        made.form_ = form;
        if (query)
            made.query_ = [ask = std::move(query), shape](const ProxPoint &at, In d, Room room) {
                return shape(ask, room, at, d);
            };
        return made;
    }

    int form_ = SCDVI_ANSWER_DIAGONAL;
    Query<Room> query_{};
};

namespace detail {

/// What the callbacks of one solver share.
struct Shared {
    Index entries = 0;           ///< Of the sparse pattern.
    std::exception_ptr thrown{}; ///< The first that a callback threw, until it is rethrown.
};

/// What the `data` of a setter's C callbacks points at.
template <class... Callbacks> struct Hook {
    Shared *shared;
    std::tuple<Callbacks...> callbacks;
};

/// Converts to the C function that calls callback `k` of a hook. No exception gets past that.
template <class H, std::size_t k> struct Entry {
    const H &hook;

    template <class... Args> using Pointer = int (*)(void *, Args...);

    template <class... Args> operator Pointer<Args...>() const {
        return std::get<k>(hook.callbacks) ? &call<Args...> : nullptr;
    }

    template <class... Args> static int call(void *data, Args... args) noexcept {
        const H &called = *static_cast<H *>(data);
        try {
            return static_cast<int>(std::get<k>(called.callbacks)(args...));
        } catch (...) {
            if (!called.shared->thrown) called.shared->thrown = std::current_exception();
            return static_cast<int>(Reply::stop);
        }
    }
};

template <class Set, class H, std::size_t... k>
int attach(Set set, scdvi_solver *s, H *hook, std::index_sequence<k...>) {
    return set(s, Entry<H, k>{*hook}..., hook);
}

/// A setter, with the argument that comes before its callbacks filled in.
template <class Set, class T> auto with(Set set, T argument) {
    return [=](scdvi_solver *s, auto... rest) { return set(s, argument, rest...); };
}

/// A callback of the host, with the `shape` that turns C's pointers into its arguments.
template <class C, class Shape> struct Shaped {
    C callback;
    Shape shape;

    explicit operator bool() const { return static_cast<bool>(callback); }

    template <class... Args> Reply operator()(Args... args) const {
        return shape(callback, args...);
    }
};

template <class C, class Shape> Shaped<C, Shape> shaped(C &callback, Shape shape) {
    return {std::move(callback), shape};
}

inline auto shaped(Function &function) {
    return shaped(function, [](auto &f, Index n, const double *x, double *out) {
        return f({x, n}, {out, n});
    });
}

inline auto shaped(Product &product) {
    return shaped(product, [](auto &f, Index n, const double *x, const double *v, double *out) {
        return f({x, n}, {v, n}, {out, n});
    });
}

inline auto shaped(LinearSetup &setup) {
    return shaped(setup, [](auto &f, Index n, const double *x, const double *g,
                            const double *metric, double shift) {
        return f({{x, n}, {g, n}, {metric, n}, shift});
    });
}

inline auto shaped(LinearSolve &solve) {
    return shaped(solve, [](auto &f, Index n, const double *rhs, double tolerance, double *out) {
        return f({rhs, n}, tolerance, {out, n});
    });
}

inline auto shaped(Approximation &step) {
    return shaped(step, [](auto &f, Index n, const double *x, double *x_hat, double *y_hat) {
        return f({x, n}, {x_hat, n}, {y_hat, n});
    });
}

} // namespace detail
} // namespace scdvi

#endif
