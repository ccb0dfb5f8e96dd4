"""
Solves `0 ∈ f(x) + ∂q(x)`, for smooth `f` and convex `q`, by the SCD semismooth* Newton method.

Begin with [`solve`](@ref), or with [`Solver`](@ref) to solve often. [`Term`](@ref) lists what `q`
can be made of.
"""
module SCDVI

using LinearAlgebra: Bidiagonal, Diagonal, I, SymTridiagonal, Symmetric, Tridiagonal, UniformScaling
using LinearAlgebra: PosDefException, SingularException, ZeroPivotException, tril, triu
using SparseArrays: SparseMatrixCSC, findnz, nnz, nonzeros, nzrange, rowvals, sparse, spzeros

export Solver, SolverError, solve, solve!, update!, add!, converged
export Affine, Inclusion, SparseJacobian, LowRankJacobian, JacobianProduct
export Box, L1, PiecewiseLinear, Cone, Coulomb, Norm, Ball, Simplex, PSDCone, Polyhedron, CustomTerm
export LinearSolver, Preconditioner, newton_matrix, apply_active_set
export residual, subgradient, active_set, certificate, multipliers, outputs
export sensitivity, sensitivity_adjoint, check_derivatives

include("C.jl")
using .C: Cause, Status

include("errors.jl")
include("solver.jl")
include("callbacks.jl")
include("buffers.jl")
include("functions.jl")
include("terms.jl")
include("custom_terms.jl")
include("map.jl")
include("linear.jl")
include("options.jl")
include("settings.jl")
include("solve.jl")
include("derivatives.jl")

for member in (instances(Status)..., instances(Cause)...)
    @eval using .C: $(Symbol(member))
end

"""
    SCDVI.version() -> VersionNumber

The version of the library that is loaded.
"""
version() = C.version()

function __init__()
    C.load()
    copy!(STATISTICS, [entry.name for entry in describe_statistics()])
    return nothing
end

end
