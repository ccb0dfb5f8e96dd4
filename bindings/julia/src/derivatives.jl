"""
    dx, one_sided = sensitivity(solver, df)

After a solve that converged: the change `dx` of the solution when `f` changes by `df` there. For a
matrix `df`, one factorization serves all columns.

`one_sided` says that the solution lies at a kink, so that `dx` holds on one side only. A solution
that is not isolated has no derivative, and gives a [`SolverError`](@ref).
"""
function sensitivity(solver::Solver, df::AbstractVecOrMat{<:Real})
    dx, one_sided = differentiate(C.scdvi_sensitivity, solver, "df", df)
    return (; dx, one_sided)
end

"""
    gradient_f, one_sided = sensitivity_adjoint(solver, gradient_x)

The adjoint of [`sensitivity`](@ref). From the gradient of some function of the solution, it gives
that function's gradient by a constant added to `f`. The derivative by a parameter `p` is then
`dot(gradient_f, ∂f/∂p)`.
"""
function sensitivity_adjoint(solver::Solver, gradient_x::AbstractVecOrMat{<:Real})
    gradient_f, one_sided =
        differentiate(C.scdvi_sensitivity_adjoint, solver, "gradient_x", gradient_x)
    return (; gradient_f, one_sided)
end

function differentiate(method, solver::Solver, name, given)
    rows = size(given, 1)
    rows == solver.n || throw(DimensionMismatch("$name has $rows rows, not $(solver.n)"))
    columns = copyto!(Array{Float64}(undef, size(given)), given)
    code = call(method, solver, size(columns, 2), columns, columns)
    return columns, Status(code) == C.KINK
end

"""
    check_derivatives(solver, x) -> (; passed, error, row, column, message)

Holds the Jacobian at `x`, and the active-set answers of custom terms, against differences. It gives
the relative `error` of the worst entry and where that lies. Unless the check has `passed`,
`message` describes the entry.
"""
function check_derivatives(solver::Solver, x::AbstractVector{<:Real})
    point, worst, row, column = doubles("x", x, solver.n), Ref(0.0), Ref{Int64}(0), Ref{Int64}(0)
    return exclusively(solver) do
        code = call(C.scdvi_check_derivatives, solver, point, worst, row, column)
        passed = Status(code) != C.MISMATCH
        (; passed, error=worst[], row=row[], column=column[], message=passed ? "" : message(solver))
    end
end
