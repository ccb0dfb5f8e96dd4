# The way from the library back to Julia. Nothing may be thrown past it.

"""
The `data` of one call that sets callbacks. `adapters` holds, by role, a function of the remaining
C arguments, or `nothing`. It is mutable so that it has an address.
"""
mutable struct Host{A<:NamedTuple}
    solver::Solver
    adapters::A
end

Host(solver::Solver; adapters...) = Host(solver, values(adapters))

const DONE, UNDEFINED, STOP = Cint(0), Cint(1), Cint(-1)
const Singular = Union{SingularException,PosDefException,ZeroPivotException}

# Each role: the exceptions that mean "not defined here", and the C arguments after `data`.
const ROLES = let Doubles = C.Doubles
    (
        value=(DomainError, (Int64, Doubles, Doubles)),
        low_rank=(DomainError, (Int64, Doubles, Doubles, Doubles, Doubles)),
        product=(DomainError, (Int64, Doubles, Doubles, Doubles)),
        transpose=(DomainError, (Int64, Doubles, Doubles, Doubles)),
        approximation=(DomainError, (Int64, Doubles, Doubles, Doubles)),
        subspace=(DomainError, (Int64, Doubles, Doubles, Doubles, Doubles)),
        prox=(DomainError, (Int64, Int64, Doubles, Doubles, Doubles)),
        active_set=(DomainError, (Int64, Int64, Doubles, Doubles, Doubles, Doubles, Ptr{Int64})),
        setup=(Singular, (Int64, Doubles, Doubles, Doubles, Cdouble)),
        solve=(Singular, (Int64, Doubles, Cdouble, Doubles)),
        monitor=(Union{}, (Int64, Cstring, Cdouble, Cdouble, Int64, Doubles)),
        log=(Union{}, (Cstring,)),
        poll=(Union{}, ()),
        reduce=(Union{}, (Cint, Int64, Doubles)),
    )
end

for (role, (refusals, types)) in pairs(ROLES)
    entry = Symbol(:enter_, role)
    names = [Symbol(:argument, k) for k in eachindex(types)]
    # A process that is interrupted out of a reduction would leave the others waiting in it.
    run = role === :reduce ? :(body -> body()) : :reenable_sigint
    @eval function $entry(host::Host, $(names...))::Cint
        try
            return $run(() -> host.adapters.$role($(names...)))
        catch exception
            return record(host.solver, exception, $refusals)
        end
    end
    @eval function callback(host::H, ::Val{$(QuoteNode(role))}) where {H<:Host}
        host.adapters.$role === nothing && return C_NULL
        return @cfunction($entry, Cint, (Ref{H}, $(types...)))
    end
end

"The C function pointers of a host's adapters, in their order."
callbacks(host::Host) = map(role -> callback(host, Val(role)), keys(host.adapters))

"Keeps the exception that is being handled, and returns the library's code for it."
@noinline function record(solver::Solver, @nospecialize(exception), @nospecialize(refusals))
    caught = Caught(exception, catch_backtrace())
    if exception isa refusals
        solver.refusal = caught
        return UNDEFINED
    end
    solver.failure === nothing && (solver.failure = caught)
    return STOP
end

"Calls `setter(handle, leading..., callbacks..., data)`, and keeps the adapters alive as `name`."
function install!(setter, solver::Solver, name::Symbol, leading...; adapters...)
    host = Host(solver; adapters...)
    call(setter, solver, leading..., callbacks(host)..., host)
    solver.hosts[name] = host
    return nothing
end
