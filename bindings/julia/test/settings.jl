@testset "options" begin
    solver = chain()
    defaults = Dict(option.name => option.default for option in SCDVI.describe_options())
    @test SCDVI.options(solver) == defaults
    chosen = (method=:heuristic, absolute_tolerance=1e-10, stay_in_bounds=true,
        max_iterations=typemax(Int64), linear_solver=:direct, fallback=:forward_backward)
    @test SCDVI.options(update!(solver; chosen...)) == merge(defaults, Dict(pairs(chosen)))
    @test solve(solver, START).residual <= 1e-10

    @test refuses(() -> update!(solver; tol=1), SCDVI.ERROR_ARGUMENT, "no option \"tol\"")
    @test refuses(() -> update!(solver; gamma=-0.5), SCDVI.ERROR_ARGUMENT, "gamma")
    @test_throws ArgumentError solve(solver, START; gamma=1)
    @test sprint(showerror, SolverError(SCDVI.ERROR_STATE, "no f")) == "SolverError: no f"

    result = solve(update!(solver; max_iterations=1), START)
    @test result.status == SCDVI.ITERATION_LIMIT && !converged(result)
    @test occursin(result.message, repr(MIME"text/plain"(), result)) && result.message != ""
end

@testset "the cause of a failure" begin
    rootless!(out, x) = out .= [x[1] - 1, x[2]^2 + 1]
    result = solve(rootless!, [1, 0]; jacobian=(J, x) -> J .= [1 0; 0 2x[2]])
    @test result.status == SCDVI.STALLED && occursin("worst in row [2]", result.message)
    @test (result.cause, result.worst) == (SCDVI.CAUSE_LOCAL_MINIMUM, 2)
    @test solve(chain(max_iterations=1), START).cause == SCDVI.CAUSE_UNFINISHED
    result = solve(chain(), START)
    @test (result.cause, result.worst) == (SCDVI.CAUSE_NONE, nothing)
end

@testset "typical sizes" begin
    solver = chain(typical_sizes=(x=1:N, f=5))
    @test solves(solve(solver, START), SOLUTION)
    give(typical_sizes) = update!(solver; typical_sizes)
    @test refuses(() -> give((x=0:N-1,)), SCDVI.ERROR_ARGUMENT, "x[1]")
    @test refuses(() -> give((f=NaN,)), SCDVI.ERROR_ARGUMENT, "f[1]")
    @test_throws DimensionMismatch give((f=[1, 2],))
    @test_throws ArgumentError give((y=1,))
    @test_throws ArgumentError give(START)
    @test solve(give(nothing), START).x == solve(chain(), START).x
end

@testset "near-null space" begin
    solver = chain(near_null_space=[ones(N) 1:N])
    @test solves(solve(solver, START), SOLUTION)
    give(near_null_space) = update!(solver; near_null_space)
    @test refuses(() -> give([ones(N) fill(NaN, N)]), SCDVI.ERROR_ARGUMENT, "vectors[$(N + 1)]")
    @test_throws DimensionMismatch give(ones(1, N))
    @test solves(solve(give(nothing), START), SOLUTION)
end

@testset "monitor and log" begin
    history, counts, lines = SCDVI.Progress[], Float64[], String[]
    solver = chain(log=line -> push!(lines, line))
    function monitor(progress)
        push!(history, progress)
        push!(counts, SCDVI.statistics(solver)[:function_evaluations])
        return progress.iteration == 2
    end
    result = solve(update!(solver; monitor), START)
    @test result.status == SCDVI.STOPPED
    @test [progress.iteration for progress in history] == 0:2
    @test history[1].x == START && history[3].x == result.x
    @test history[3].residual < history[1].residual && 0 < history[3].step <= 1
    @test issorted(counts) && counts[1] < counts[3]
    @test any(line -> occursin(history[3].stage, line), lines)

    io = IOBuffer()
    result = solve(update!(solver; monitor=nothing, log=io), START)
    @test converged(result) && count(==('\n'), String(take!(io))) > result.iterations
    solve(update!(solver; log=nothing), START)
    @test position(io) == 0
    @test Set(keys(result.statistics)) == Set(entry.name for entry in SCDVI.describe_statistics())
end

@testset "the host's fallback" begin
    steps = 0
    step!(next, x) = (steps += 1; next .= x ./ 2)
    # With this Jacobian every Newton step leads away from the root.
    solver = Solver(copyto!, 1; jacobian=(J, x) -> J .= -1, method=:hybrid, fallback=step!,
        absolute_tolerance=1e-7)
    @test solves(solve(solver, [1]), [0]) && steps > 0
    @test SCDVI.options(update!(solver; fallback=nothing))[:fallback] != :host
end
