# Options and statistics, whose names the library lists.

"The rows of one of the library's tables, each with a string for every one of the `columns`."
function table(describe, count, columns)
    return map(0:(count - 1)) do index
        strings = map(_ -> Ref{Cstring}(C_NULL), columns)
        check(describe(index, strings...))
        NamedTuple{columns}(map(string -> unsafe_string(string[]), strings))
    end
end

function parse_option(kind, text)
    types = Dict("real" => Float64, "integer" => Int64, "flag" => Bool)
    return haskey(types, kind) ? parse(types[kind], text) : Symbol(text)
end

"""
    SCDVI.describe_options()

The `name`, `kind`, `range`, `default` and `help` of every option, as a vector of named tuples.
"""
function describe_options()
    columns = (:name, :kind, :range, :default, :help)
    return map(table(C.scdvi_describe_option, C.scdvi_option_count(), columns)) do row
        merge(row, (name=Symbol(row.name), default=parse_option(row.kind, row.default)))
    end
end

"""
    SCDVI.describe_statistics()

The `name` and `help` of every statistic, as a vector of named tuples.
"""
function describe_statistics()
    rows = table(C.scdvi_describe_statistic, C.scdvi_statistic_count(), (:name, :help))
    return [(name=Symbol(row.name), help=row.help) for row in rows]
end

const STATISTICS = Symbol[]

# A whole number goes as text, since a large one has no exact `Float64`.
function set_option!(solver::Solver, name::Symbol, value)
    if value isa Real && !(value isa Integer)
        call(C.scdvi_set_option_number, solver, name, value)
    else
        call(C.scdvi_set_option, solver, name, string(value))
    end
    return nothing
end

"""
    SCDVI.options(solver) -> Dict{Symbol,Any}

The value of every option.
"""
function options(solver::Solver)
    text = Ref{Cstring}(C_NULL)
    function value(option)
        call(C.scdvi_get_option, solver, option.name, text)
        return parse_option(option.kind, unsafe_string(text[]))
    end
    return exclusively(solver) do
        Dict{Symbol,Any}(option.name => value(option) for option in describe_options())
    end
end

"""
    SCDVI.statistics(solver) -> Dict{Symbol,Float64}

The counts and times of the last solve or, inside the monitor, those so far.
"""
function statistics(solver::Solver)
    figures, figure = sizehint!(Dict{Symbol,Float64}(), 2 * length(STATISTICS)), Ref(0.0)
    exclusively(solver) do
        for name in STATISTICS
            call(C.scdvi_get_statistic, solver, name, figure)
            figures[name] = figure[]
        end
    end
    return figures
end
