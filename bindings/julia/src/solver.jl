"""
    Solver(f!, n; settings...)
    Solver(Affine(M, c); settings...)

A problem in `n` unknowns, with its options and workspace: set it up once, then call
[`solve`](@ref) or [`solve!`](@ref) as often as needed. `f!` and the `settings` are those of
[`solve`](@ref), and [`update!`](@ref) and [`add!`](@ref) change them.

The garbage collector frees a solver, but does not see how much memory it holds. `close(solver)`
frees it at once. One task at a time may use a solver; another gets a [`SolverError`](@ref).
"""
mutable struct Solver
    handle::C.Handle
    n::Int
    outputs::Int
    # What the library points to: the `Host` of each setting, and of each term by its range.
    hosts::Dict{Symbol,Any}
    terms::Dict{UnitRange{Int},Any}
    has_pattern::Bool
    takes_jacobian::Bool
    # The task that is in the library, or 0, and what its callbacks have thrown.
    user::Threads.Atomic{UInt}
    failure::Union{Caught,Nothing}
    refusal::Union{Caught,Nothing}

    function Solver(::UndefInitializer, n::Integer)
        user = Threads.Atomic{UInt}(0)
        solver = new(C_NULL, n, 0, Dict(), Dict(), false, false, user, nothing, nothing)
        finalizer(free, solver)
        handle = Ref(C_NULL)
        disable_sigint() do
            check(C.scdvi_solver_new(n, handle))
            solver.handle = handle[]
        end
        call(C.scdvi_set_index_base, solver, 1)
        return solver
    end
end

function free(solver::Solver)
    handle, solver.handle = solver.handle, C_NULL
    return C.scdvi_solver_free(handle)
end

Base.close(solver::Solver) = exclusively(() -> free(solver), solver)
Base.isopen(solver::Solver) = solver.handle != C_NULL

# A copy would point to memory that its original may free.
Base.deepcopy_internal(::Solver, ::IdDict) = throw(ArgumentError("a Solver cannot be copied"))

function Base.show(io::IO, solver::Solver)
    counted(count, noun) = string(count, ' ', noun, count == 1 ? "" : "s")
    state = isopen(solver) ? counted(length(solver.terms), "term") : "closed"
    return print(io, "Solver(", counted(solver.n, "unknown"), ", ", state, ")")
end

"""
Runs `body` while no other task may use `solver`, and with Ctrl-C held back, so that nothing
unwinds through the library or comes between a call and its bookkeeping. What a callback threw
meanwhile is thrown at the end.
"""
function exclusively(body, solver::Solver)
    task = current_task()
    me = UInt(pointer_from_objref(task))
    solver.user[] == me && return body()
    return disable_sigint() do
        if Threads.atomic_cas!(solver.user, UInt(0), me) != 0
            throw(SolverError(C.ERROR_BUSY, "another task is using this solver"))
        end
        # A callback may yield, and the library's frames must resume on the same thread.
        was_sticky, task.sticky = task.sticky, true
        try
            body()
        finally
            failure = solver.failure
            solver.failure = solver.refusal = nothing
            task.sticky = was_sticky
            solver.user[] = 0
            failure === nothing || throw_with_cause(failure.exception, failure)
        end
    end
end

"Calls a function of the library on `solver`. Returns its code, and throws if that is an error."
function call(f::F, solver::Solver, arguments::Vararg{Any,N}) where {F,N}
    return exclusively(solver) do
        code = f(open_handle(solver), arguments...)
        if code == Cint(C.ERROR_EVALUATION) && solver.refusal !== nothing
            throw_with_cause(SolverError(C.ERROR_EVALUATION, message(solver)), solver.refusal)
        end
        check(code, open_handle(solver))
    end
end

function open_handle(solver::Solver)
    isopen(solver) || throw(ArgumentError("the solver is closed"))
    return solver.handle
end

"What the library says of the call just made. Use it within the same `exclusively`."
message(solver::Solver) = unsafe_string(C.scdvi_last_error(open_handle(solver)))

"A new vector with the `n` entries of the argument `name`."
function doubles(name, vector::AbstractVector{<:Real}, n)
    length(vector) == n || throw(DimensionMismatch("$name has $(length(vector)) entries, not $n"))
    return copyto!(Vector{Float64}(undef, n), vector)
end
