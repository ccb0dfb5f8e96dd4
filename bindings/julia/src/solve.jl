"""
    SCDVI.Result

What a solve returns. Ask [`converged`](@ref) before you trust `x`.

- `x`: the solution, or else the best point that was found
- `status`: a [`Status`](@ref), and `message`, which says more unless the solve converged
- `cause`: a [`Cause`](@ref), and `worst`, the row that shows it most or `nothing`. For
  `CAUSE_RUNAWAY` that is an unknown
- `residual`: the norm of `x - prox(x - f(x))`
- `iterations`
- `subgradient`: `-f(x)`, the multipliers or contact forces
- `multipliers`: one for each output of the `map`
- `statistics`: every count and time, by name

`residual`, `subgradient` and `multipliers` are `NaN` if the solve ended before its first iterate.
"""
struct Result{X<:AbstractVector}
    x::X
    status::Status
    message::String
    cause::Cause
    worst::Union{Int,Nothing}
    residual::Float64
    iterations::Int
    subgradient::Vector{Float64}
    multipliers::Vector{Float64}
    statistics::Dict{Symbol,Float64}
end

"""
    converged(result) -> Bool

Whether the tolerances hold at `result.x`.
"""
converged(result::Result) = result.status == C.CONVERGED

function Base.show(io::IO, result::Result)
    print(io, "Result(", result.status, ", iterations=", result.iterations, ", residual=")
    return print(io, round(result.residual; sigdigits=3), ")")
end

function Base.show(io::IO, ::MIME"text/plain", result::Result)
    row(name, value) = print(io, "\n  ", rpad(name, 13), value)
    outcome = converged(result) ? "converged" : unsafe_string(C.scdvi_status_text(result.status))
    print(io, "SCDVI.Result: ", outcome)
    result.message in ("", outcome) || row("message", result.message)
    row("x", sprint(show, result.x; context=IOContext(io, :compact => true, :limit => true)))
    row("residual", round(result.residual; sigdigits=3))
    row("iterations", result.iterations)
    row("calls of f", Int(result.statistics[:function_evaluations]))
    return row("seconds", round(result.statistics[:seconds]; sigdigits=3))
end

"""
    solve(f!, x0; jacobian, q, options...) -> Result
    solve(solver, x0) -> Result

Solves `0 ∈ f(x) + ∂q(x)` from the start `x0`, and returns a [`Result`](@ref).

`f!(out, x)` writes every entry of `f(x)`. An [`Affine`](@ref) or an [`Inclusion`](@ref) may stand
in its place. A `DomainError` or a `NaN` means "not defined here", and the solver steps back. Any
other exception in a callback, Ctrl-C included, ends the solve and is thrown to the caller. The
arrays that a callback gets are reused, so copy what you keep.

# Keywords
- `jacobian`: a function `jacobian!(J, x)` that writes into a zeroed `Matrix`; a
  [`SparseJacobian`](@ref), [`LowRankJacobian`](@ref) or [`JacobianProduct`](@ref); or, by default,
  dense differences of `f`.
- `q`: a [`Term`](@ref), or a collection of `i:j => term`. By default all unknowns are free.
- `map`: a matrix `A`, or `Affine(A, b)`. Entry `k` of `A * x + b` counts as unknown `n + k` in `q`;
  see [`outputs`](@ref). `multipliers` gives those that the next solve starts from.
- `typical_sizes`: `(x=..., f=...)`, the expected size of each unknown and each row of `f`, as
  vectors or one number for all. The solver finds those that are left out.
- `near_null_space`: a matrix whose columns the Jacobian nearly annihilates, such as the rigid
  motions of an elastic body, for the built-in multigrid.
- `monitor`: a function that is shown a [`Progress`](@ref), and returns `true` to stop.
- `log`: an `IO`, or a function that takes each line. By default the solver is silent.
- `interrupt`: a function of no arguments that is asked at most every 50 ms, also within a
  factorization, and returns `true` to stop.
- `linear_solver`: `:auto`, `:direct`, `:iterative`, a [`LinearSolver`](@ref) or a
  [`Preconditioner`](@ref).
- `fallback`: for `method=:hybrid`, the name of a step, or a function `step!(next, x)`.
- `reduction`: for processes that each hold a slice of `x`, a function `combine!(values, op)` that
  reduces `values` over all of them in place, where `op` is `+` or `max`.
- Every option of [`describe_options`](@ref), such as `absolute_tolerance=1e-10`.

# Examples
```julia
result = solve([1.0, 1.0]; q=Box(lower=0)) do out, x
    out .= exp.(x) .- [2, 0.5]
end
converged(result) && result.x ≈ [log(2), 0]
```
"""
function solve(f, x0::AbstractVector{<:Real}; settings...)
    solver = Solver(f, length(x0); settings...)
    try
        return solve(solver, x0)
    finally
        close(solver)
    end
end

function solve(solver::Solver, x0::AbstractVector{<:Real}; settings...)
    isempty(settings) || throw(ArgumentError("use update! to change the settings of a Solver"))
    return solve!(solver, doubles("x0", x0, solver.n))
end

"""
    solve!(solver, x) -> Result

As [`solve`](@ref), but overwrites the start `x` with the answer. After Ctrl-C or an exception from
a callback, `x` holds the best point so far. After a [`SolverError`](@ref) it is as it was.
"""
function solve!(solver::Solver, x::AbstractVector{Float64})
    point = doubles("x", x, solver.n)
    return exclusively(solver) do
        status = Status(call(C.scdvi_solve, solver, point))
        copyto!(x, point)
        explanation, figures = message(solver), statistics(solver)
        # This fails, and writes nothing, only if there was no iterate.
        forces, on_outputs = fill!(point, NaN), fill(NaN, solver.outputs)
        C.scdvi_get_subgradient(open_handle(solver), forces)
        # A custom term that has thrown is not called again.
        solver.failure === nothing && C.scdvi_get_multipliers(open_handle(solver), on_outputs)
        Result(x, status, explanation, diagnosis(solver)..., figures[:residual],
            Int(figures[:iterations]), forces, on_outputs, figures)
    end
end

"The `cause` and `worst` of the last solve."
function diagnosis(solver::Solver)
    code, worst = Ref{Cint}(), Ref{Int64}()
    call(C.scdvi_get_cause, solver, code, worst)
    # A later library may know more causes than this package.
    cause = code[] in Cint.(instances(Cause)) ? Cause(code[]) : C.CAUSE_NO_PROGRESS
    return cause, worst[] < 0 ? nothing : Int(worst[])
end

function read_vector(getter, solver::Solver)
    vector = Vector{Float64}(undef, solver.n)
    call(getter, solver, vector)
    return vector
end

"""
    residual(solver) -> Vector

`x - prox(x - f(x))` at the point that the last solve returned, or `ŷ` for an [`Inclusion`](@ref).
"""
residual(solver::Solver) = read_vector(C.scdvi_get_residual, solver)

"""
    subgradient(solver) -> Vector

`-f(x)` at the point that the last solve returned: the multipliers or contact forces.
"""
subgradient(solver::Solver) = read_vector(C.scdvi_get_subgradient, solver)

"""
    active_set(solver) -> Vector

The diagonal of the derivative of the prox at the point that the last solve returned: 0 for an
unknown that is held, 1 for one that is free, and between them on a curved or slanted face.
"""
active_set(solver::Solver) = read_vector(C.scdvi_get_active_set, solver)

"""
    certificate(solver) -> Vector

The weights `y` of the rows that prove that an affine problem has no solution: every solution has
`y' * f(x) ≥ 0`, but that is negative for all `x` within the bounds. Throws if the last solve found
no such proof.
"""
certificate(solver::Solver) = read_vector(C.scdvi_get_certificate, solver)
