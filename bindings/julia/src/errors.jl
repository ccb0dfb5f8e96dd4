"""
    SolverError <: Exception

The library refused a call. `code` is one of the `SCDVI.ERROR_` members of [`Status`](@ref), and
`msg` names the cause, counting from 1. The solver stays usable.
"""
struct SolverError <: Exception
    code::Status
    msg::String
end

Base.showerror(io::IO, e::SolverError) = print(io, "SolverError: ", e.msg)

"An exception that a callback threw, and where."
struct Caught <: Exception
    exception::Any
    backtrace::Any
end

function Base.showerror(io::IO, caught::Caught)
    print(io, "in a callback: ")
    return showerror(io, caught.exception, caught.backtrace)
end

"Throws `exception` with `cause` below it on the exception stack, where the REPL shows it."
function throw_with_cause(exception, cause::Caught)
    try
        throw(cause)
    catch
        throw(exception)
    end
end

"Returns `code`, unless it is an error of the call just made on `handle`."
function check(code::Cint, handle=C_NULL)
    code < C.OK && throw(SolverError(Status(code), unsafe_string(C.scdvi_last_error(handle))))
    return code
end

"The value that `word` has among the `choices` for the argument `name`."
function choose(name, word::Symbol, choices::NamedTuple)
    haskey(choices, word) && return choices[word]
    listed = join(map(repr, keys(choices)), ", ", " or ")
    throw(ArgumentError("$name must be $listed, not $(repr(word))"))
end
