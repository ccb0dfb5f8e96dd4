# f and the forms of its Jacobian.

"""
    Affine(M, c)

`f(x) = M * x + c`, in place of `f!` and its Jacobian. A sparse or banded `M` stays sparse, and of
`Symmetric(sparse)` one triangle is read. `update!(solver; offset=c)` changes `c` alone.
"""
struct Affine{M<:AbstractMatrix{<:Real},V<:AbstractVector{<:Real}}
    matrix::M
    offset::V
end

"""
    Inclusion(approximate!, subspace!; form=:adjoint, pattern=nothing)

A general inclusion `0 ∈ F(x)` for the paper's Algorithm 1, in place of `f!` and `q`.

`approximate!(x̂, ŷ, x)` writes a point of the graph of `F` near `(x, 0)`, and
`subspace!(A, B, x̂, ŷ)` writes the matrices there, into zeros. They are dense, or sparse with the
`pattern`. In the `:adjoint` form the step solves `A * Δx = -B * ŷ`. In the `:primal` form it is
`Δx = A * p`, where `B * p = -ŷ`.
"""
struct Inclusion
    approximate!::Any
    subspace!::Any
    form::Cint
    pattern::Any
end

function Inclusion(approximate!, subspace!; form::Symbol=:adjoint, pattern=nothing)
    code = choose("form", form, (adjoint=C.FORM_ADJOINT, primal=C.FORM_PRIMAL))
    return Inclusion(approximate!, subspace!, code, pattern)
end

"""
    SparseJacobian(jacobian!, pattern)
    SparseJacobian(pattern)

`jacobian!(J, x)` writes the Jacobian into `J`, a `SparseMatrixCSC` with the `pattern` that arrives
holding zeros. Without `jacobian!` the solver takes colored differences of `f`.

`pattern` is a `SparseMatrixCSC`, whose stored zeros count; `I`; or any other matrix, whose nonzeros
count. With `Symmetric(sparse)`, `J` is the one triangle.
"""
struct SparseJacobian
    jacobian!::Any
    pattern::Union{AbstractMatrix,UniformScaling}
end

SparseJacobian(pattern) = SparseJacobian(nothing, pattern)

"""
    LowRankJacobian(jacobian!, rank; pattern=I)

The Jacobian is `S + U * V'`. `jacobian!(S, U, V, x)` writes all three, into zeros. `S` is as in
[`SparseJacobian`](@ref), and `U` and `V` have `rank` columns.
"""
struct LowRankJacobian
    jacobian!::Any
    rank::Int
    pattern::Union{AbstractMatrix,UniformScaling}
end

LowRankJacobian(jacobian!, rank::Integer; pattern=I) = LowRankJacobian(jacobian!, rank, pattern)

"""
    JacobianProduct(product! = nothing; transpose=nothing, diagonal=nothing)

A Jacobian that is known by its products, for a solve in memory that is linear in `n`.

`product!(out, x, v)` writes `∇f(x) * v`; without it, each product is a difference of `f`.
`transpose(out, x, v)` writes `∇f(x)' * v`, for adjoint sensitivities. `diagonal(out, x)` writes the
diagonal, for the metric and the preconditioner.
"""
struct JacobianProduct
    product!::Any
    transpose!::Any
    diagonal!::Any
end

function JacobianProduct(product! = nothing; transpose=nothing, diagonal=nothing)
    return JacobianProduct(product!, transpose, diagonal)
end

const Triangle = Symmetric{<:Any,<:SparseMatrixCSC}

"A private copy of the entries of an n×n matrix that the library is to see."
function stored_entries(matrix::AbstractMatrix, n)
    check_square(matrix, n)
    return compressed(matrix)
end

function compressed(matrix::AbstractMatrix)
    source = matrix isa SparseMatrixCSC ? matrix : sparse(matrix)
    # The vectors of a sparse matrix may be longer than it has entries.
    stored = 1:nnz(source)
    rows, values = Vector{Int}(rowvals(source)[stored]), Vector{Float64}(nonzeros(source)[stored])
    return SparseMatrixCSC(size(matrix)..., Vector{Int}(source.colptr), rows, values)
end

function stored_entries(matrix::Triangle, n)
    return stored_entries((matrix.uplo == 'U' ? triu : tril)(parent(matrix)), n)
end

stored_entries(::UniformScaling, n) = sparse(1.0I, n, n)

function check_square(matrix, n)
    size(matrix) == (n, n) && return nothing
    throw(DimensionMismatch("the matrix is $(join(size(matrix), '×')), not $n×$n"))
end

"""
Sets the pattern of `matrix`, and returns its stored entries. A new pattern retires the sparse
callbacks, so callers first check whatever the library might refuse afterward.
"""
function set_pattern!(solver::Solver, matrix, entries=stored_entries(matrix, solver.n))
    format = C.CSC | C.ONE_BASED | (Int === Int64 ? C.INDEX_64 : C.INDEX_32)
    matrix isa Triangle && (format |= C.TRIANGLE)
    call(C.scdvi_set_pattern, solver, format, nnz(entries), rowvals(entries), entries.colptr)
    solver.has_pattern = true
    return entries
end

function check_finite(name, values, indices...)
    k = findfirst(!isfinite, values)
    k === nothing && return nothing
    entry = join((index[k] for index in indices), ", ")
    throw(SolverError(C.ERROR_ARGUMENT, "$name[$entry] is $(values[k]), but must be finite"))
end

function set_function!(solver::Solver, f!)
    f! isa Union{AbstractArray,Nothing} && throw(ArgumentError("f! must be a function"))
    n = solver.n
    install!(C.scdvi_set_function, solver, :f; value=in_place(f!, n, Buffer(n)))
    solver.takes_jacobian = true
    return set_jacobian!(solver, nothing)
end

const Banded = Union{Diagonal,Bidiagonal,Tridiagonal,SymTridiagonal}

# Older versions of Julia do not see through every wrapper in `issparse`.
function is_sparse(matrix)
    matrix isa Union{SparseMatrixCSC,Banded} && return true
    return parent(matrix) !== matrix && is_sparse(parent(matrix))
end

function set_function!(solver::Solver, f::Affine)
    offset = doubles("c", f.offset, solver.n)
    if is_sparse(f.matrix)
        entries = stored_entries(f.matrix, solver.n)
        rows, columns, values = findnz(entries)
        check_finite("M", values, rows, columns)
        check_finite("c", offset, eachindex(offset))
        set_pattern!(solver, f.matrix, entries)
        call(C.scdvi_set_affine_sparse, solver, nonzeros(entries), offset)
    else
        check_square(f.matrix, solver.n)
        call(C.scdvi_set_affine_dense, solver, convert(Matrix{Float64}, f.matrix), offset)
    end
    solver.takes_jacobian = false
    return nothing
end

function set_function!(solver::Solver, f::Inclusion)
    n = solver.n
    approximation = in_place(f.approximate!, n, Buffer(n), Buffer(n))
    function set(setter, a, b)
        subspace = in_place(f.subspace!, n, a, b; inputs=2)
        return install!(setter, solver, :f, f.form; approximation, subspace)
    end
    if f.pattern === nothing
        set(C.scdvi_set_inclusion_dense, Buffer(n, n), Buffer(n, n))
    else
        pattern = set_pattern!(solver, f.pattern)
        set(C.scdvi_set_inclusion_sparse, SparseBuffer(pattern), SparseBuffer(pattern))
    end
    solver.takes_jacobian = false
    return nothing
end

function set_jacobian!(solver::Solver, jacobian!)
    if jacobian! isa AbstractArray
        throw(ArgumentError("jacobian must be a function; for a constant one, use Affine(M, c)"))
    end
    # While there is nothing to undo, the library may choose its own kind of differences.
    is_new = !solver.has_pattern && !haskey(solver.hosts, :jacobian)
    jacobian! === nothing && is_new && return nothing
    value = in_place(jacobian!, solver.n, Buffer(solver.n, solver.n))
    return install!(C.scdvi_set_jacobian_dense, solver, :jacobian; value)
end

function set_jacobian!(solver::Solver, form::SparseJacobian)
    value = in_place(form.jacobian!, solver.n, SparseBuffer(set_pattern!(solver, form.pattern)))
    return install!(C.scdvi_set_jacobian_sparse, solver, :jacobian; value)
end

function set_jacobian!(solver::Solver, form::LowRankJacobian)
    n, rank = solver.n, form.rank
    rank >= 0 || throw(ArgumentError("the rank is $rank, but must not be negative"))
    matrix = SparseBuffer(set_pattern!(solver, form.pattern))
    low_rank = in_place(form.jacobian!, n, matrix, Buffer(n, rank), Buffer(n, rank))
    return install!(C.scdvi_set_jacobian_low_rank, solver, :jacobian, rank; low_rank)
end

function set_jacobian!(solver::Solver, form::JacobianProduct)
    n = solver.n
    return install!(C.scdvi_set_jacobian_product, solver, :jacobian;
        product=in_place(form.product!, n, Buffer(n); inputs=2),
        transpose=in_place(form.transpose!, n, Buffer(n); inputs=2),
        value=in_place(form.diagonal!, n, Buffer(n)))
end
