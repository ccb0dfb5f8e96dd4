@testset "the host's linear algebra" begin
    linear_solver = LinearSolver() do system
        lu(newton_matrix(system, chain_jacobian(system.x)))
    end

    direct = solve(chain(), START)
    result = solve(chain(; linear_solver), START)
    @test solves(result, SOLUTION) && result.iterations == direct.iterations
    # The library iterates only if the host's answer is off.
    @test result.statistics[:linear_iterations] <= result.statistics[:linear_solves]

    systems, tolerances = SCDVI.NewtonSystem[], Float64[]
    function jacobi(system)
        push!(systems, system)
        length(systems) == 1 && throw(SingularException(1))
        @test apply_active_set(system, 1:N) ≈ system.g .* (1:N)
        return diag(newton_matrix(system, Matrix(chain_jacobian(system.x))))
    end
    apply!(out, diagonal, rhs, tolerance) = (push!(tolerances, tolerance); out .= rhs ./ diagonal)
    solver = chain(linear_solver=Preconditioner(jacobi, apply!))
    @test solves(solve(solver, START), SOLUTION)
    @test issparse(newton_matrix(systems[1], CHAIN))
    @test systems[1].x == START && systems[2].shift > systems[1].shift
    @test !isempty(tolerances) && all(0 .<= tolerances .< 1)
    @test refuses(() -> apply_active_set(systems[1], START), SCDVI.ERROR_STATE)

    empty!(systems)
    for built_in in [:auto, nothing]
        update!(solver; linear_solver=Preconditioner(jacobi, apply!))
        @test solve(update!(solver; linear_solver=built_in), START).x == direct.x
    end
    @test isempty(systems)
end

@testset "two tasks as processes" begin
    mailboxes = [Channel{Vector{Float64}}(1), Channel{Vector{Float64}}(1)]
    function process(rank, f!)
        function combine!(values, op)
            put!(mailboxes[3 - rank], copy(values))
            values .= op.(values, take!(mailboxes[rank]))
        end
        return @async solve(f!, [1.0, 1.0]; q=Box(lower=0), reduction=combine!)
    end
    # The first needs no step of its own, but must take those of the second.
    tasks = [process(1, (f, x) -> f .= x .- 1), process(2, (f, x) -> f .= x .^ 3 .- [8, -1])]
    results = fetch.(tasks)
    @test solves(results[1], [1, 1]) && solves(results[2], [2, 0])
    @test results[1].iterations == results[2].iterations > 0

    healthy, failing = process(1, copyto!), process(2, (f, x) -> error("on one process"))
    @test fetch(healthy).status == SCDVI.STOPPED
    @test_throws TaskFailedException fetch(failing)
end

@testset "sensitivities" begin
    free = findall(iszero, MULTIPLIERS)
    derivative = zeros(N, N)
    derivative[free, free] = -inv(Matrix(chain_jacobian(SOLUTION))[free, free])
    products = JacobianProduct((out, x, v) -> mul!(out, chain_jacobian(x), v);
        transpose=(out, x, v) -> mul!(out, chain_jacobian(x)', v),
        diagonal=(out, x) -> out .= diag(chain_jacobian(x)))
    for jacobian in [chain_jacobian!, products]
        solver = chain(; jacobian)
        @test refuses(() -> sensitivity(solver, START), SCDVI.ERROR_STATE)
        solve(solver, START)
        dx, one_sided = sensitivity(solver, Matrix(I, N, N))
        @test isapprox(dx, derivative; atol=1e-6) && !one_sided
        @test sensitivity_adjoint(solver, 1:N).gradient_f ≈ derivative' * (1:N) atol = 1e-6
        @test_throws DimensionMismatch sensitivity(solver, [1.0])
    end

    at_kink = Solver(Affine(ones(1, 1), [0]); q=Box(lower=0))
    solve(at_kink, [0])
    @test sensitivity(at_kink, [1]).one_sided
    on_a_line = Solver(Affine(ones(2, 2), [0, 0]))
    solve(on_a_line, [0, 0])
    @test refuses(() -> sensitivity(on_a_line, [1, 0]), SCDVI.ERROR_NOT_ISOLATED)
end

@testset "the derivative checker" begin
    wrong!(J, x) = (chain_jacobian!(J, x); J[2, 5] = 1)
    check = check_derivatives(chain(jacobian=wrong!), START)
    @test !check.passed && (check.row, check.column) == (2, 5) && check.error > 1e-2
    @test occursin("[2]", check.message) && occursin("[5]", check.message)
end
