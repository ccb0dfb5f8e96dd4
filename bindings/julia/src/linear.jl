# The host's own linear algebra.

"""
    SCDVI.NewtonSystem

What the `setup` of a [`LinearSolver`](@ref) or [`Preconditioner`](@ref) is told: the point `x` of
the Jacobian, the diagonal `g` of `G`, the `metric` and the `shift`. See [`newton_matrix`](@ref)
and [`apply_active_set`](@ref).
"""
struct NewtonSystem
    x::Vector{Float64}
    g::Vector{Float64}
    metric::Vector{Float64}
    shift::Float64
    solver::Solver
end

"""
    LinearSolver(setup, solve! = (out, F, rhs, tolerance) -> out .= F \\ rhs)

The host's own solver for Newton systems, as in
`linear_solver=LinearSolver(system -> lu(newton_matrix(system, J(system.x))))`.

`F = setup(system)` readies for a [`NewtonSystem`](@ref), and `solve!` solves with `F` to a
relative `tolerance`. A `SingularException`, `PosDefException` or `ZeroPivotException` from either
makes the solver try a larger shift.
"""
struct LinearSolver
    setup::Any
    solve!::Any
end

"""
    Preconditioner(setup, apply! = (out, P, rhs, tolerance) -> out .= P \\ rhs)

As [`LinearSolver`](@ref), but as the preconditioner of the library's CG or GMRES.
"""
struct Preconditioner
    setup::Any
    solve!::Any
end

divide!(out, factors, rhs, _) = copyto!(out, factors \ rhs)

LinearSolver(setup) = LinearSolver(setup, divide!)
Preconditioner(setup) = Preconditioner(setup, divide!)

"""
    newton_matrix(system, J)

The matrix to solve with, for the Jacobian `J` at `system.x`: `J` plus a diagonal on the unknowns
where `g` is not zero, and the identity on the others. It is sparse or symmetric if `J` is.

Where `G` has dense blocks, as for norms and cones, this approximates the Newton matrix, and the
library iterates on it.
"""
function newton_matrix(system::NewtonSystem, J::AbstractMatrix)
    g = system.g
    free = Diagonal(Float64.(g .!= 0))
    added = @. ifelse(g == 0, 1.0, system.metric * (system.shift + (1 - g) / g))
    return free * (is_sparse(J) ? sparse(J) : J) * free + Diagonal(added)
end

"""
    apply_active_set(system, v)

`G * v`, dense blocks included. Only the callbacks of a [`LinearSolver`](@ref) or
[`Preconditioner`](@ref) may call it. With `Γ = Diagonal(system.metric)`, the exact system is
`(G / Γ * (J + shift * Γ) + I - G) * out = G / Γ * rhs`.
"""
function apply_active_set(system::NewtonSystem, v::AbstractVector{<:Real})
    product = doubles("v", v, system.solver.n)
    call(C.scdvi_apply_active_set, system.solver, product, product)
    return product
end

function set_linear_solver!(solver::Solver, method::Union{LinearSolver,Preconditioner})
    factors = Ref{Any}(nothing)
    outputs, inputs = (Buffer(solver.n),), (Buffer(solver.n),)
    function setup(n, x, g, metric, shift)
        # New arrays, since the host is likely to keep the system for its solves.
        arrays = map(source -> load!(Buffer(n), source), (x, g, metric))
        factors[] = method.setup(NewtonSystem(arrays..., shift, solver))
        return DONE
    end
    solve!(out, rhs, tolerance) = method.solve!(out, factors[], rhs, tolerance)
    solve(_, rhs, tolerance, out) = exchange(solve!, outputs, inputs, (rhs, out), tolerance)
    setter = method isa LinearSolver ? C.scdvi_set_linear_solver : C.scdvi_set_preconditioner
    return install!(setter, solver, :linear_solver; setup, solve)
end

function set_linear_solver!(solver::Solver, built_in)
    built_in === nothing || set_option!(solver, :linear_solver, built_in)
    return install!(C.scdvi_set_linear_solver, solver, :linear_solver; setup=nothing, solve=nothing)
end
