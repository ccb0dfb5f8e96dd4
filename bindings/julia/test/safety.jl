# Exceptions, Ctrl-C, the collector, and callbacks that misbehave.

struct Trouble <: Exception end

"The chain with every kind of callback, each of which calls `hook` first."
function hooked(hook)
    hooking(f) = (arguments...) -> (hook(); f(arguments...))
    prox!, query! = (d, z, _, _) -> d .= max.(z, 0), (g, z, _, _, _) -> g .= z .> 0
    setup(system) = newton_matrix(system, Matrix(chain_jacobian(system.x)))
    return Solver(hooking(chain!), N; jacobian=hooking(chain_jacobian!),
        q=CustomTerm(hooking(prox!); active_set=hooking(query!)),
        linear_solver=LinearSolver(hooking(setup), hooking((out, A, rhs, _) -> out .= A \ rhs)),
        monitor=hooking(identity), log=hooking(identity))
end

const HOOK = Ref{Any}(() -> nothing)
const HOOKED = hooked(() -> HOOK[]())

@testset "an exception at each call of each callback" begin
    calls, fatal = 0, 0
    HOOK[] = () -> (calls += 1) == fatal && throw(Trouble())
    expected = solve(HOOKED, START)
    @test solves(expected, SOLUTION)
    @test all(1:calls) do k
        calls, fatal = 0, k
        thrown(() -> solve(HOOKED, START)) === Trouble() && solve(HOOKED, START).x == expected.x
    end

    HOOK[] = () -> throw(Trouble())
    @test_throws Trouble residual(HOOKED)
    @test_throws Trouble check_derivatives(HOOKED, START)
    @test_throws Trouble solve(chain(reduction=(_...) -> throw(Trouble())), START)
end

@testset "the collector runs in every callback" begin
    HOOK[] = () -> GC.gc(false)
    GC.gc()
    @test solves(solve(HOOKED, START), SOLUTION)
end

@testset "an exception keeps its backtrace" begin
    @noinline origin!(out, x) = throw(Trouble())
    cause = try
        solve(origin!, START)
    catch
        stack = VERSION >= v"1.7" ? current_exceptions() : Base.catch_stack()
        first(stack[end - 1])
    end
    @test any(frame -> frame.func === :origin!, stacktrace(cause.backtrace))
end

@testset "not defined here" begin
    refused = 0
    logarithm!(out, x) = (refused += x[1] < 0; out .= log.(x))
    @test solves(solve(logarithm!, [10]), [1]) && refused > 0
    @test refuses(() -> solve((out, x) -> sqrt(-1), [1]), SCDVI.ERROR_EVALUATION)
    @test refuses(() -> solve((out, x) -> out[1] = 1, [1, 1]), SCDVI.ERROR_EVALUATION, "[2]")
    @test_throws DomainError solve(chain(monitor=_ -> sqrt(-1)), START)
end

@testset "callbacks that misbehave" begin
    kept = []
    HOOK[] = () -> nothing
    solve((out, x) -> (push!(kept, x); chain!(out, x); empty!(x)), START)
    GC.gc()
    @test all(isempty, kept)
    @test_throws DimensionMismatch solve((out, x) -> push!(out, 1), START)

    HOOK[] = () -> solve(HOOKED, START)
    @test refuses(() -> solve(HOOKED, START), SCDVI.ERROR_BUSY)
    HOOK[] = () -> fetch(@async refuses(() -> close(HOOKED), SCDVI.ERROR_BUSY)) || error()
    @test solves(solve(HOOKED, START), SOLUTION)
    inner = chain()
    HOOK[] = () -> solves(solve(inner, START), SOLUTION) || error()
    @test solves(solve(HOOKED, START), SOLUTION)

    @test_throws ArgumentError deepcopy(HOOKED)
    HOOK[] = () -> (close(HOOKED); GC.gc())
    @test thrown(() -> solve(HOOKED, START)).msg == "the solver is closed"
    @test !isopen(HOOKED) && close(HOOKED) === nothing
end

@testset "finalizers" begin
    solver = chain()
    finalize(solver)
    @test !isopen(solver)

    collected = Ref(0)
    @noinline abandon() = (finalizer(_ -> collected[] += 1, chain()); nothing)
    foreach(_ -> abandon(), 1:10)
    GC.gc()
    GC.gc()
    @test collected[] > 0
end

@testset "a solver for each thread" begin
    solvers = [chain(monitor=_ -> yield()) for _ in 1:8]
    results = fetch.([Threads.@spawn solve(solver, START) for solver in solvers])
    @test all(result -> solves(result, SOLUTION), results)
end

@testset "an interrupt" begin
    solver = chain(interrupt=() -> true)
    @test solve(solver, START).status == SCDVI.STOPPED
    @test_throws Trouble solve(update!(solver; interrupt=() -> throw(Trouble())), START)
    @test solves(solve(update!(solver; interrupt=nothing), START), SOLUTION)
end

Sys.isunix() && @testset "Ctrl-C" begin
    # Another process sends the signal, so it most likely arrives while the library runs: the only
    # callback is the package's own. Steps this short would need a million iterations.
    n = 1000
    crawl = Affine(Matrix(1.0I, n, n), ones(n))
    solver = Solver(crawl; method=:forward_backward, gamma=5e4, max_iterations=1, time_limit=30)
    x = zeros(n)
    after_one_step = solve!(solver, x).x[1]
    update!(solver; max_iterations=typemax(Int64))
    Base.exit_on_sigint(false)
    interrupt = thrown() do
        sender = run(`sh -c "sleep 1; kill -INT $(getpid())"`; wait=false)
        solve!(solver, x)
        wait(sender)
    end
    Base.exit_on_sigint(!isinteractive())
    @test interrupt isa InterruptException
    # Had the exception unwound through the library, the solver would still be busy.
    figures = SCDVI.statistics(solver)
    @test figures[:iterations] > 1 && figures[:seconds] < 30
    @test x[1] < after_one_step
    @test solves(solve(update!(solver; method=:auto, gamma=0), x), -ones(n))
end
