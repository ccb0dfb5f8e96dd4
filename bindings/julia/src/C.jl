"The constants and functions of scdvi.h, one for one, and the search for the library."
module C

using Libdl: dlext, dlopen, dlsym

const VERSION_MAJOR = 1

"""
    SCDVI.Status

How a solve ended: `CONVERGED`, `ITERATION_LIMIT`, `TIME_LIMIT`, `STALLED`, or `STOPPED` by the
monitor. The members that begin with `ERROR_` are the codes of a [`SolverError`](@ref).
"""
@enum Status::Cint begin
    CONVERGED = 0
    ITERATION_LIMIT = 1
    TIME_LIMIT = 2
    STALLED = 3
    STOPPED = 4
    KINK = 5
    MISMATCH = 6
    ERROR_ARGUMENT = -1
    ERROR_STATE = -2
    ERROR_EVALUATION = -3
    ERROR_EMPTY_DOMAIN = -4
    ERROR_MEMORY = -5
    ERROR_NOT_ISOLATED = -6
    ERROR_BUSY = -7
    ERROR_INTERNAL = -8
end

"""
    SCDVI.Cause

What kept a solve from converging, such as `CAUSE_LOCAL_MINIMUM` or `CAUSE_WRONG_JACOBIAN`. It is
`CAUSE_NONE` if the solve converged, and `CAUSE_UNFINISHED` if a limit or a callback ended it.
"""
@enum Cause::Cint begin
    CAUSE_NONE = 0
    CAUSE_UNFINISHED = 1
    CAUSE_ROUNDING = 2
    CAUSE_LOCAL_MINIMUM = 3
    CAUSE_RUNAWAY = 4
    CAUSE_SINGULAR = 5
    CAUSE_UNDEFINED = 6
    CAUSE_WRONG_JACOBIAN = 7
    CAUSE_NO_SOLUTION = 8
    CAUSE_NO_PROGRESS = 9
end

const OK = 0
const CSC = 1
const CSR = 2
const TRIPLETS = 3
const INDEX_32 = 16
const INDEX_64 = 32
const ONE_BASED = 256
const TRIANGLE = 512
const METRIC_SCALAR = 0
const METRIC_DIAGONAL = 1
const ANSWER_DIAGONAL = 1
const ANSWER_DENSE = 2
const ANSWER_NORMALS = 3
const ANSWER_PAIR = 4
const SUM = 0
const MAX = 1
const FORM_ADJOINT = 1
const FORM_PRIMAL = 2

const Handle = Ptr{Cvoid}
const Callback = Ptr{Cvoid}
const Doubles = Ptr{Cdouble}

# The path is known only at run time, and Julia 1.5 wants a constant in `ccall((name, path), ...)`.
# So each function keeps its own address, which it looks up when it is first called.
const LIBRARY = Ref(C_NULL)
const ADDRESSES = Dict{Symbol,Base.RefValue{Ptr{Cvoid}}}()

macro declare(signature)
    call, result = signature.args
    name, parameters = call.args[1], call.args[2:end]
    names = [parameter.args[1] for parameter in parameters]
    types = [parameter.args[2] for parameter in parameters]
    address = Symbol(name, :_address)
    return esc(quote
        const $address = ADDRESSES[$(QuoteNode(name))] = Ref(C_NULL)
        function $name($(names...))
            $address[] == C_NULL && ($address[] = dlsym(LIBRARY[], $(QuoteNode(name))))
            return ccall($address[], $result, ($(types...),), $(names...))
        end
    end)
end

@declare scdvi_version()::Cstring
@declare scdvi_status_text(code::Cint)::Cstring
@declare scdvi_solver_new(n::Int64, out::Ptr{Handle})::Cint
@declare scdvi_solver_free(s::Handle)::Cvoid
@declare scdvi_last_error(s::Handle)::Cstring
@declare scdvi_set_index_base(s::Handle, base::Cint)::Cint
@declare scdvi_set_typical_sizes(s::Handle, x::Doubles, f::Doubles)::Cint
@declare scdvi_set_near_null_space(s::Handle, count::Int64, vectors::Doubles)::Cint
@declare scdvi_solve(s::Handle, x::Doubles)::Cint

@declare scdvi_set_function(s::Handle, f::Callback, data::Any)::Cint
@declare scdvi_set_jacobian_dense(s::Handle, jacobian::Callback, data::Any)::Cint
@declare scdvi_set_pattern(s::Handle, format::Cint, entries::Int64, rows::Ptr{Cvoid},
    columns::Ptr{Cvoid})::Cint
@declare scdvi_set_jacobian_sparse(s::Handle, jacobian::Callback, data::Any)::Cint
@declare scdvi_set_jacobian_low_rank(s::Handle, rank::Int64, jacobian::Callback, data::Any)::Cint
@declare scdvi_set_jacobian_product(s::Handle, product::Callback, transpose::Callback,
    diagonal::Callback, data::Any)::Cint
@declare scdvi_set_affine_dense(s::Handle, matrix::Doubles, offset::Doubles)::Cint
@declare scdvi_set_affine_sparse(s::Handle, values::Doubles, offset::Doubles)::Cint
@declare scdvi_set_affine_offset(s::Handle, offset::Doubles)::Cint
@declare scdvi_set_inclusion_dense(s::Handle, form::Cint, approximation::Callback,
    subspace::Callback, data::Any)::Cint
@declare scdvi_set_inclusion_sparse(s::Handle, form::Cint, approximation::Callback,
    subspace::Callback, data::Any)::Cint

@declare scdvi_add_box(s::Handle, first::Int64, count::Int64, lower::Doubles, upper::Doubles)::Cint
@declare scdvi_add_l1(s::Handle, first::Int64, count::Int64, weight::Doubles, center::Doubles,
    lower::Doubles, upper::Doubles)::Cint
@declare scdvi_add_piecewise_linear(s::Handle, first::Int64, count::Int64, kinks::Int64,
    points::Doubles, slopes::Doubles)::Cint
@declare scdvi_add_cone(s::Handle, first::Int64, blocks::Int64, size::Int64, mu::Doubles)::Cint
@declare scdvi_add_coulomb(s::Handle, first::Int64, blocks::Int64, size::Int64, mu::Doubles)::Cint
@declare scdvi_add_norm(s::Handle, first::Int64, blocks::Int64, size::Int64, weight::Doubles,
    center::Doubles)::Cint
@declare scdvi_add_ball(s::Handle, first::Int64, blocks::Int64, size::Int64, radius::Doubles,
    center::Doubles)::Cint
@declare scdvi_add_simplex(s::Handle, first::Int64, blocks::Int64, size::Int64,
    total::Doubles)::Cint
@declare scdvi_add_psd_cone(s::Handle, first::Int64, blocks::Int64, order::Int64)::Cint
@declare scdvi_add_polyhedron(s::Handle, first::Int64, blocks::Int64, size::Int64, rows::Int64,
    matrix::Doubles, row_lower::Doubles, row_upper::Doubles, weight::Doubles, center::Doubles,
    lower::Doubles, upper::Doubles)::Cint
@declare scdvi_add_custom(s::Handle, first::Int64, blocks::Int64, size::Int64, prox::Callback,
    metric_kind::Cint, active_set::Callback, answer_form::Cint, data::Any)::Cint
@declare scdvi_clear_terms(s::Handle)::Cint

@declare scdvi_set_option(s::Handle, name::Cstring, value::Cstring)::Cint
@declare scdvi_set_option_number(s::Handle, name::Cstring, value::Cdouble)::Cint
@declare scdvi_get_option(s::Handle, name::Cstring, value::Ptr{Cstring})::Cint
@declare scdvi_option_count()::Int64
@declare scdvi_describe_option(index::Int64, name::Ptr{Cstring}, kind::Ptr{Cstring},
    range::Ptr{Cstring}, default_value::Ptr{Cstring}, help::Ptr{Cstring})::Cint
@declare scdvi_get_statistic(s::Handle, name::Cstring, value::Doubles)::Cint
@declare scdvi_statistic_count()::Int64
@declare scdvi_describe_statistic(index::Int64, name::Ptr{Cstring}, help::Ptr{Cstring})::Cint

@declare scdvi_set_monitor(s::Handle, monitor::Callback, data::Any)::Cint
@declare scdvi_set_log(s::Handle, log::Callback, data::Any)::Cint
@declare scdvi_set_interrupt(s::Handle, poll::Callback, data::Any)::Cint
@declare scdvi_set_reduction(s::Handle, reduce::Callback, data::Any)::Cint
@declare scdvi_set_fallback(s::Handle, step::Callback, data::Any)::Cint
@declare scdvi_set_linear_solver(s::Handle, setup::Callback, solve::Callback, data::Any)::Cint
@declare scdvi_set_preconditioner(s::Handle, setup::Callback, apply::Callback, data::Any)::Cint
@declare scdvi_apply_active_set(s::Handle, v::Doubles, out::Doubles)::Cint

@declare scdvi_set_map(s::Handle, outputs::Int64, format::Cint, entries::Int64, rows::Ptr{Cvoid},
    columns::Ptr{Cvoid}, values::Doubles, offset::Doubles)::Cint
@declare scdvi_get_multipliers(s::Handle, out::Doubles)::Cint
@declare scdvi_set_multipliers(s::Handle, start::Doubles)::Cint

@declare scdvi_get_residual(s::Handle, out::Doubles)::Cint
@declare scdvi_get_subgradient(s::Handle, out::Doubles)::Cint
@declare scdvi_get_certificate(s::Handle, out::Doubles)::Cint
@declare scdvi_get_active_set(s::Handle, out::Doubles)::Cint
@declare scdvi_get_cause(s::Handle, cause::Ptr{Cint}, worst::Ptr{Int64})::Cint
@declare scdvi_sensitivity(s::Handle, count::Int64, df::Doubles, dx::Doubles)::Cint
@declare scdvi_sensitivity_adjoint(s::Handle, count::Int64, gradient_x::Doubles,
    gradient_f::Doubles)::Cint
@declare scdvi_check_derivatives(s::Handle, x::Doubles, worst_error::Doubles, row::Ptr{Int64},
    column::Ptr{Int64})::Cint

version() = VersionNumber(unsafe_string(scdvi_version()))

"Where the library may be, best place first."
function candidates()
    chosen = get(ENV, "SCDVI_LIBRARY", "")
    isempty(chosen) || return [chosen]
    built = Sys.iswindows() ? "scdvi.dll" : "libscdvi.$dlext"
    installed = Sys.iswindows() ? built :
        Sys.isapple() ? "libscdvi.$VERSION_MAJOR.dylib" : "libscdvi.so.$VERSION_MAJOR"
    package = dirname(@__DIR__)
    own = if basename(package) == "SCDVI"  # PREFIX/share/julia/SCDVI
        normpath(package, "..", "..", "..", "lib", installed)
    elseif basename(package) == "julia"  # CHECKOUT/bindings/julia
        normpath(package, "..", "..", "target", "release", built)
    else  # where Pkg.add has put it, and deps/build.jl the library
        joinpath(package, "deps", "lib", built)
    end
    prefixes = (joinpath(homedir(), ".local"), "/usr/local")
    return [own, installed, (joinpath(prefix, "lib", installed) for prefix in prefixes)...]
end

function load()
    reasons = String[]
    for path in candidates()
        try
            LIBRARY[] = dlopen(path)
        catch failure
            failure isa ErrorException || rethrow()
            push!(reasons, "  " * last(split(failure.msg, '\n')))
            continue
        end
        foreach(address -> address[] = C_NULL, values(ADDRESSES))
        version().major == VERSION_MAJOR && return nothing
        push!(reasons, "  $path is version $(version()), not $VERSION_MAJOR.x")
    end
    error("""
        SCDVI.jl cannot load the scdvi library:
        $(join(reasons, '\n'))
        Run `make library` or `make install` in a checkout of scdvi; or install Rust and git, and run
        `Pkg.build("SCDVI")`; or set the environment variable SCDVI_LIBRARY to the library file.""")
end

end
