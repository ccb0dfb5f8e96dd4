"""
    SCDVI.Term

A convex function of some of the unknowns. `q=term` covers them all, and
`q=[1:3 => term, 7:9 => term]` is a sum that leaves the rest free.

The terms are [`Box`](@ref), [`L1`](@ref), [`PiecewiseLinear`](@ref), [`Cone`](@ref),
[`Coulomb`](@ref), [`Norm`](@ref), [`Ball`](@ref), [`Simplex`](@ref), [`PSDCone`](@ref),
[`Polyhedron`](@ref) and [`CustomTerm`](@ref).

A term with a `size` splits its range into blocks of that many unknowns. Its data is a number for
all entries, a vector that every block shares, or an array with the entries of block after block.
The solver copies the data when the term is added.
"""
abstract type Term end

const Data = Union{Real,AbstractArray{<:Real}}
const BlockSize = Union{Int,Nothing}

"""
    Box(lower, upper)
    Box(; lower=-Inf, upper=Inf)

The constraint `lower ≤ x ≤ upper`. `Box(lower=0)` makes a complementarity problem.
"""
Base.@kwdef struct Box <: Term
    lower::Data = -Inf
    upper::Data = Inf
end

"""
    L1(weight; center=0, lower=-Inf, upper=Inf)

`sum(weight .* abs.(x .- center))` on the box `lower ≤ x ≤ upper`.
"""
struct L1 <: Term
    weight::Data
    center::Data
    lower::Data
    upper::Data
end

L1(weight; center=0, lower=-Inf, upper=Inf) = L1(weight, center, lower, upper)

"""
    PiecewiseLinear(points, slopes)

A convex function of each unknown, with kinks at the ascending `points`, and ascending `slopes`
before, between and after them. An infinite first or last slope makes a bound. Vectors hold for all
unknowns, and matrices have a column for each.
"""
struct PiecewiseLinear <: Term
    points::Data
    slopes::Data
end

"""
    Cone(mu=1; size)

Second-order cones `norm(x[2:end]) ≤ mu * x[1]`. Without a `size` there is a block for each `mu`.
"""
struct Cone <: Term
    mu::Data
    size::BlockSize
end

Cone(mu=1; size=nothing) = Cone(mu, size)

"""
    Coulomb(mu; size=3)

Contacts with Coulomb friction, of `size` 2 or 3. A block of `x` is a contact force, normal entry
first, and the same block of `f` is its relative velocity.
"""
struct Coulomb <: Term
    mu::Data
    size::Int
end

Coulomb(mu; size=3) = Coulomb(mu, size)

"""
    Norm(weight=1; center=0, size)

`weight * norm(x - center)` on each block: Tresca friction, or the group lasso. Without a `size`
there is a block for each `weight`.
"""
struct Norm <: Term
    weight::Data
    center::Data
    size::BlockSize
end

Norm(weight=1; center=0, size=nothing) = Norm(weight, center, size)

"""
    Ball(radius=1; center=0, size)

The constraints `norm(x - center) ≤ radius`. Without a `size` there is a block for each `radius`.
"""
struct Ball <: Term
    radius::Data
    center::Data
    size::BlockSize
end

Ball(radius=1; center=0, size=nothing) = Ball(radius, center, size)

"""
    Simplex(total=1; size)

The constraints `x ≥ 0` and `sum(x) == total`. Without a `size` there is a block for each `total`.
"""
struct Simplex <: Term
    total::Data
    size::BlockSize
end

Simplex(total=1; size=nothing) = Simplex(total, size)

"""
    PSDCone(order)

Positive semidefinite matrices with `order` rows. A block holds the lower triangle column by column,
with the entries off the diagonal times `√2`.
"""
struct PSDCone <: Term
    order::Int
end

"""
    Polyhedron(A; row_lower=-Inf, row_upper=Inf, weight=0, center=0, lower=-Inf, upper=Inf)

`sum(weight .* abs.(x .- center))` where `row_lower ≤ A * x ≤ row_upper` and `lower ≤ x ≤ upper`,
on blocks of `size(A, 2)` unknowns. Rows may be dependent, and equal bounds make an equation.

`A` may be a vector with a matrix for each block, whose numbers of rows may differ. Each row bound
is then a number, or a vector with a number or a vector for each block.
"""
struct Polyhedron <: Term
    matrix::Union{AbstractMatrix{<:Real},AbstractVector{<:AbstractMatrix}}
    row_lower::Union{Real,AbstractArray}
    row_upper::Union{Real,AbstractArray}
    l1::L1
end

function Polyhedron(A; row_lower=-Inf, row_upper=Inf, weight=0, center=0, lower=-Inf, upper=Inf)
    return Polyhedron(A, row_lower, row_upper, L1(weight; center, lower, upper))
end

"The argument `name` with `each` entries for each of `blocks` blocks."
expand(name, data::Real, each, blocks=1) = fill(Float64(data), each * blocks)

function expand(name, data::AbstractArray, each, blocks=1)
    entries = Vector{Float64}(vec(collect(data)))
    # The right number of entries does not vouch for a matrix that may be transposed.
    fits = data isa AbstractVector || 1 in (each, blocks) || size(data, 1) == each
    fits && length(data) == each * blocks && return entries
    length(data) == each && return repeat(entries, blocks)
    wanted = 1 in (each, blocks) ? "$(each * blocks)" : "$each or $each×$blocks"
    throw(DimensionMismatch("$name has $(join(size(data), '×')) entries, not $wanted"))
end

function expand_fields(l1::L1, each, blocks=1)
    return map(name -> expand(name, getfield(l1, name), each, blocks), fieldnames(L1))
end

"The number of blocks in `range` and their size. With no `size`, each entry of `data` has a block."
function layout(range, size::Integer, data=nothing)
    size > 0 && length(range) % size == 0 && return length(range) ÷ size, size
    throw(DimensionMismatch("the unknowns $range do not split into blocks of $size"))
end

function layout(range, ::Nothing, data=0)
    blocks = length(data)
    blocks > 0 && length(range) % blocks == 0 && return blocks, length(range) ÷ blocks
    throw(DimensionMismatch("the unknowns $range do not split into $blocks equal blocks"))
end

# Each method of `arguments` gives the library's function for a term, and what follows `first`.

function arguments(term::Box, range)
    count = length(range)
    lower, upper = expand("lower", term.lower, count), expand("upper", term.upper, count)
    return C.scdvi_add_box, count, lower, upper
end

function arguments(term::L1, range)
    return (C.scdvi_add_l1, length(range), expand_fields(term, length(range))...)
end

function arguments(term::PiecewiseLinear, range)
    count, kinks = length(range), size(term.points, 1)
    points = expand("points", term.points, kinks, count)
    slopes = expand("slopes", term.slopes, kinks + 1, count)
    return C.scdvi_add_piecewise_linear, count, kinks, points, slopes
end

"The arguments of a term that has one number, its field `name`, for each block."
function block_arguments(term::Term, range, name::Symbol)
    data = getfield(term, name)
    blocks, size = layout(range, term.size, data)
    center = term isa Union{Norm,Ball} ? (expand("center", term.center, size, blocks),) : ()
    return (blocks, size, expand(name, data, 1, blocks), center...)
end

arguments(term::Cone, range) = (C.scdvi_add_cone, block_arguments(term, range, :mu)...)
arguments(term::Coulomb, range) = (C.scdvi_add_coulomb, block_arguments(term, range, :mu)...)
arguments(term::Norm, range) = (C.scdvi_add_norm, block_arguments(term, range, :weight)...)
arguments(term::Ball, range) = (C.scdvi_add_ball, block_arguments(term, range, :radius)...)
arguments(term::Simplex, range) = (C.scdvi_add_simplex, block_arguments(term, range, :total)...)

function arguments(term::PSDCone, range)
    blocks, _ = layout(range, term.order * (term.order + 1) ÷ 2)
    return C.scdvi_add_psd_cone, blocks, term.order
end

function arguments(term::Polyhedron, range)
    matrices, row_lower, row_upper = stacked_rows(term, term.matrix, range)
    rows, width, blocks = size(matrices)
    l1 = expand_fields(term.l1, width, blocks)
    return (C.scdvi_add_polyhedron, blocks, width, rows, matrices, row_lower, row_upper, l1...)
end

function stacked_rows(term::Polyhedron, matrix::AbstractMatrix, range)
    rows, width = size(matrix)
    blocks, _ = layout(range, width)
    matrices = reshape(expand("A", vec(matrix), rows * width, blocks), rows, width, blocks)
    lower = expand("row_lower", term.row_lower, rows, blocks)
    return matrices, lower, expand("row_upper", term.row_upper, rows, blocks)
end

# The library wants equally many rows in all blocks, so rows without a bound fill the gaps.
function stacked_rows(term::Polyhedron, list::AbstractVector, range)
    blocks, width = layout(range, nothing, list)
    most = maximum(matrix -> size(matrix, 1), list)
    matrices = zeros(most, width, blocks)
    for (k, matrix) in enumerate(list)
        rows, columns = size(matrix)
        columns == width || throw(DimensionMismatch("A[$k] has $columns columns, not $width"))
        matrices[1:rows, :, k] = matrix
    end
    function padded(name, bounds, none)
        if !(bounds isa Real) && length(bounds) != blocks
            throw(DimensionMismatch("$name has $(length(bounds)) entries, not $blocks"))
        end
        table = fill(none, most, blocks)
        for (k, matrix, bound) in zip(1:blocks, list, Iterators.cycle(bounds))
            table[1:size(matrix, 1), k] = expand("$name[$k]", bound, size(matrix, 1))
        end
        return table
    end
    lower = padded("row_lower", term.row_lower, -Inf)
    return matrices, lower, padded("row_upper", term.row_upper, Inf)
end

"Hands `term` to the library, and returns what must stay alive while it is there."
function add_term!(solver::Solver, term::Term, range)
    add, rest = Iterators.peel(arguments(term, range))
    call(add, solver, first(range), rest...)
    return nothing
end

"The unknowns and the term of one summand of q."
placed(term, n::Integer) = placed(1:n => term, n)

function placed((unknowns, term)::Pair, n::Integer)
    term isa Term || throw(ArgumentError("q is made of terms, and a $(typeof(term)) is not one"))
    if !(unknowns isa Union{Integer,AbstractUnitRange{<:Integer}})
        throw(ArgumentError("a term covers consecutive unknowns i:j, not $unknowns"))
    end
    range = Int(first(unknowns)):Int(last(unknowns))
    first(range) >= 1 && last(range) <= n && return range => term
    throw(ArgumentError("the unknowns $range are not within 1:$n"))
end

# A term without a range covers x. A range may reach the outputs of the map.
placed(summand, solver::Solver) = placed(summand, solver.n + (summand isa Pair) * solver.outputs)

"""
    add!(solver, term)
    add!(solver, i:j => term)

Adds a [`Term`](@ref) to `q`. One on exactly the range of an earlier term replaces it, which is how
bounds and weights change between solves. Any other overlap is an error. Returns `solver`.
"""
function add!(solver::Solver, summand)
    range, term = placed(summand, solver)
    exclusively(() -> solver.terms[range] = add_term!(solver, term, range), solver)
    return solver
end

"Makes `q` the sum of `summands`. If one of them is refused, q stays as it was."
function set_terms!(solver::Solver, summands)
    terms = [placed(summand, solver) for summand in summands]
    ranges = Set(first.(terms))
    length(ranges) == length(terms) || throw(ArgumentError("two terms of q have the same range"))
    replaces_all = issubset(keys(solver.terms), ranges)
    if length(terms) > 1 || !replaces_all
        trial = Solver(undef, solver.n)
        try
            set_map!(trial, spzeros(solver.outputs, solver.n))
            foreach(term -> add!(trial, term), terms)
        finally
            close(trial)
        end
    end
    if !replaces_all
        call(C.scdvi_clear_terms, solver)
        empty!(solver.terms)
    end
    return foreach(term -> add!(solver, term), terms)
end

set_terms!(solver::Solver, summand::Union{Term,Pair}) = set_terms!(solver, (summand,))
set_terms!(solver::Solver, ::Nothing) = set_terms!(solver, ())
