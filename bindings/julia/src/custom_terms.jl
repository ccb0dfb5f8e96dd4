"""
    CustomTerm(prox!; size, metric=:scalar, active_set=nothing, answer=:diagonal)

A term that is known by its prox, on blocks of `size` unknowns, or else on one block.

`prox!(d, z, γ, block)` writes the `d` that minimizes `q(d) + sum(γ .* (d - z) .^ 2) / 2` for the
block with that number. `γ` is a number, or a vector with `metric=:diagonal`, which is better where
the prox allows it.

`active_set` describes `G`, the derivative of the prox at `z`. Without it the solver takes
differences. Its outputs arrive zeroed, and at a kink any adjoining piece will do.

| `answer`    | Call                               | Gives                                       |
|:------------|:-----------------------------------|:--------------------------------------------|
| `:diagonal` | `active_set(g, z, γ, d, block)`    | the diagonal of `G`: 0 held, 1 free         |
| `:dense`    | `active_set(G, z, γ, d, block)`    | the matrix `G`                              |
| `:normals`  | `N = active_set(z, γ, d, block)`   | a column for each active linear constraint  |
| `:pair`     | `active_set(Y, X, z, γ, d, block)` | `(Y * p, X * p)` tangent to the graph of ∂q |
"""
struct CustomTerm <: Term
    prox!::Any
    active_set::Any
    size::BlockSize
    metric::Cint
    answer::Cint
end

const METRICS = (scalar=C.METRIC_SCALAR, diagonal=C.METRIC_DIAGONAL)
const ANSWERS =
    (diagonal=C.ANSWER_DIAGONAL, dense=C.ANSWER_DENSE, normals=C.ANSWER_NORMALS, pair=C.ANSWER_PAIR)

function CustomTerm(prox!; size=nothing, metric=:scalar, active_set=nothing, answer=:diagonal)
    metric, answer = choose("metric", metric, METRICS), choose("answer", answer, ANSWERS)
    return CustomTerm(prox!, active_set, size, metric, answer)
end

"Stands for a buffer whose entries are all equal, and loads as one number."
struct Scalar end

load!(::Scalar, source::C.Doubles) = unsafe_load(source)

function add_term!(solver::Solver, term::CustomTerm, range)
    blocks, size = layout(range, term.size)
    metric = term.metric == C.METRIC_SCALAR ? Scalar() : Buffer(size)
    host = Host(solver;
        prox=prox_adapter(term.prox!, (Buffer(size),), (Buffer(size), metric)),
        active_set=query_adapter(term, size, (Buffer(size), metric, Buffer(size))))
    prox, query = callbacks(host)
    call(C.scdvi_add_custom, solver, first(range), blocks, size, prox, term.metric, query,
        term.answer, host)
    return host
end

function prox_adapter(prox!, outputs, inputs)
    return (block, _, z, metric, d) -> exchange(prox!, outputs, inputs, (z, metric, d), block + 1)
end

function query_adapter(term::CustomTerm, size, inputs)
    term.active_set === nothing && return nothing
    term.answer == C.ANSWER_NORMALS && return normals_adapter(term.active_set, inputs)
    output = term.answer == C.ANSWER_DIAGONAL ? Buffer(size) : Buffer(size, size)
    outputs = term.answer == C.ANSWER_PAIR ? (output, Buffer(size, size)) : (output,)
    return matrix_adapter(term.active_set, outputs, inputs)
end

function matrix_adapter(query!, outputs, inputs)
    return function (block, size, z, metric, d, out, _)
        second = out + size^2 * sizeof(Cdouble)  # only a pair has one
        return exchange(query!, outputs, inputs, (z, metric, d, out, second), block + 1)
    end
end

function normals_adapter(query, inputs)
    return function (block, width, z, metric, d, out, count)
        normals = query(map(load!, inputs, (z, metric, d))..., block + 1)
        if !(normals isa AbstractVecOrMat && size(normals, 1) == width)
            throw(DimensionMismatch("the normals must be a matrix with $width rows"))
        end
        # With too little room, the count alone makes the library call again.
        size(normals, 2) <= unsafe_load(count) && store!(out, convert(Array{Float64}, normals))
        unsafe_store!(count, size(normals, 2))
        return DONE
    end
end
