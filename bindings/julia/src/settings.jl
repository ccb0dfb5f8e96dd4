function Solver(f, n::Integer; settings...)
    solver = Solver(undef, n)
    try
        return update!(solver, f; monitor=nothing, interrupt=nothing, settings...)
    catch
        close(solver)
        rethrow()
    end
end

Solver(f::Affine; settings...) = Solver(f, length(f.offset); settings...)

"""
    update!(solver; settings...)
    update!(solver, f!; settings...)

Changes the given `settings`, which are those of [`solve`](@ref), and keeps the rest, with the
workspace and the analysis of the pattern. `nothing` removes a callback. Returns `solver`.

`q` replaces all terms, and `offset` replaces the `c` of an [`Affine`](@ref). A new `f!` drops the
Jacobian of the old one. If a setting is refused, those before it have taken effect.
"""
function update!(solver::Solver; settings...)
    exclusively(solver) do
        # Terms and multipliers refer to the outputs of the map.
        haskey(settings, :map) && set_map!(solver, settings[:map])
        for (name, value) in settings
            name === :map || set!(solver, name, value)
        end
    end
    return solver
end

function update!(solver::Solver, f; settings...)
    return exclusively(solver) do
        set_function!(solver, f)
        update!(solver; settings...)
    end
end

function set!(solver::Solver, name::Symbol, @nospecialize(value))
    name === :jacobian && !solver.takes_jacobian &&
        throw(ArgumentError("an Affine or an Inclusion takes no jacobian"))
    haskey(SETTERS, name) || return set_option!(solver, name, value)
    return SETTERS[name](solver, value)
end

function set_offset!(solver::Solver, offset)
    return call(C.scdvi_set_affine_offset, solver, doubles("offset", offset, solver.n))
end

function set_typical_sizes!(solver::Solver, sizes)
    sizes === nothing && return call(C.scdvi_set_typical_sizes, solver, C_NULL, C_NULL)
    sizes isa NamedTuple && issubset(keys(sizes), (:x, :f)) ||
        throw(ArgumentError("typical_sizes must be a named tuple (x=..., f=...), or nothing"))
    function entries(name)
        given = get(sizes, name, nothing)
        given === nothing && return C_NULL
        return doubles(name, given isa Real ? fill(given, solver.n) : given, solver.n)
    end
    return call(C.scdvi_set_typical_sizes, solver, entries(:x), entries(:f))
end

function set_near_null_space!(solver::Solver, vectors)
    vectors === nothing && return call(C.scdvi_set_near_null_space, solver, 0, C_NULL)
    rows, count = size(vectors, 1), size(vectors, 2)
    rows == solver.n ||
        throw(DimensionMismatch("near_null_space has $rows rows, but must have $(solver.n)"))
    entries = doubles("near_null_space", vec(vectors), rows * count)
    return call(C.scdvi_set_near_null_space, solver, count, entries)
end

"""
    SCDVI.Progress

What the monitor is shown: the `iteration`, from 0 on, the `stage` that gave it, its `residual`,
the fraction of the `step` that was taken, and a copy of the iterate `x`.
"""
struct Progress
    iteration::Int
    stage::String
    residual::Float64
    step::Float64
    x::Vector{Float64}
end

function set_monitor!(solver::Solver, show_progress)
    function monitor(iteration, stage, residual, step, n, x)
        progress = Progress(iteration, unsafe_string(stage), residual, step, load!(Buffer(n), x))
        return show_progress(progress) === true ? STOP : DONE
    end
    return install!(C.scdvi_set_monitor, solver, :monitor; monitor)
end

# Ctrl-C arrives only in a callback, and an affine problem would have none.
function set_monitor!(solver::Solver, ::Nothing)
    return install!(C.scdvi_set_monitor, solver, :monitor; monitor=(_...) -> DONE)
end

function set_log!(solver::Solver, sink)
    function write_line(text)
        line = unsafe_string(text)
        sink isa IO ? println(sink, line) : sink(line)
        return DONE
    end
    sink isa Bool && throw(ArgumentError("log must be an IO such as stdout, or a function"))
    return install!(C.scdvi_set_log, solver, :log; log=sink === nothing ? nothing : write_line)
end

# Without one of the user's, the poll is still where Ctrl-C arrives during a factorization.
function set_interrupt!(solver::Solver, should_stop)
    poll() = should_stop !== nothing && should_stop() === true ? STOP : DONE
    return install!(C.scdvi_set_interrupt, solver, :interrupt; poll)
end

function set_reduction!(solver::Solver, combine!)
    function reduce(operation, count, values)
        buffer = Buffer(count)
        combine!(load!(buffer, values), operation == C.MAX ? max : +)
        store!(values, buffer)
        return DONE
    end
    adapter = combine! === nothing ? nothing : reduce
    return install!(C.scdvi_set_reduction, solver, :reduction; reduce=adapter)
end

function set_fallback!(solver::Solver, step!)
    step! isa Union{Symbol,AbstractString} && return set_option!(solver, :fallback, step!)
    value = in_place(step!, solver.n, Buffer(solver.n))
    install!(C.scdvi_set_fallback, solver, :fallback; value)
    default = only(option.default for option in describe_options() if option.name === :fallback)
    return set_option!(solver, :fallback, step! === nothing ? default : :host)
end

# Any other name is an option.
const SETTERS = Dict{Symbol,Function}(
    :jacobian => set_jacobian!,
    :q => set_terms!,
    :multipliers => set_multipliers!,
    :offset => set_offset!,
    :typical_sizes => set_typical_sizes!,
    :near_null_space => set_near_null_space!,
    :monitor => set_monitor!,
    :log => set_log!,
    :interrupt => set_interrupt!,
    :linear_solver => set_linear_solver!,
    :reduction => set_reduction!,
    :fallback => set_fallback!,
)
