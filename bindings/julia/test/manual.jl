# The snippets of docs/julia.md, and the example.

@testset "first solve" begin
    using SCDVI

    result = solve([1.0, 1.0]; q=Box(lower=0)) do out, x
        out .= exp.(x) .- [2, 0.5]
    end

    @test solves(result, [log(2), 0])
    @test result.subgradient ≈ [0, -0.5] atol = 1e-7
    @test result.status == SCDVI.CONVERGED && result.message == ""
    @test result.iterations == result.statistics[:iterations] > 0
    @test startswith(repr(result), "Result(CONVERGED, iterations=$(result.iterations), ")
    text = repr(MIME"text/plain"(), result)
    @test startswith(text, "SCDVI.Result: converged\n") && occursin("[0.693147, 0.0]", text)
end

@testset "solving often" begin
    n = 50
    K = SymTridiagonal(fill(2.0, n), fill(-1.0, n - 1))
    solver = Solver(Affine(K, zeros(n)); warm_start=true)
    x = zeros(n)
    for t in 1:10
        update!(solver; offset=fill(0.001 * t, n), q=Box(lower=-1))
        converged(solve!(solver, x)) || error("no solution at step $t")
    end
    touching = findall(iszero, active_set(solver))

    @test norm(min.(x .+ 1, K * x .+ 0.01)) < 1e-8
    @test touching == findall(==(-1), x) != []
    @test residual(solver) ≈ min.(x .+ 1, K * x .+ 0.01) atol = 1e-12
    @test subgradient(solver) ≈ -(K * x .+ 0.01)
    @test repr(solver) == "Solver(50 unknowns, 1 term)"
end

@testset "no solution" begin
    solver = Solver(Affine([1.0 1 -1; -1 0 0; 1 0 0], [0.0, 1, -2]); q=Box(lower=[-Inf, 0, 0]))
    @test occursin("no solution", solve(solver, zeros(3)).message)
    @test findall(>(0), certificate(solver)) == [2, 3]
end

@testset "a custom term" begin
    prox!(d, z, γ, block) = @. d = sign(z) * max(abs(z) - 1 / γ, 0)
    query!(g, z, γ, d, block) = @. g = d != 0
    q = [1:3 => CustomTerm(prox!; metric=:diagonal, active_set=query!), 4:5 => Ball(1)]

    result = solve(Affine(Matrix(I, 5, 5), -[3, 0.5, -2, 3, 4]), zeros(5); q)
    @test solves(result, [2, 0, -1, 0.6, 0.8])
end

module Market
include("../examples/market.jl")
end

@testset "the market" begin
    table3 = [
        54.409334 54.617872 20.606518 50.848815 45.272260
        67.878516 66.171710 30.568854 58.183413 50.623678
        47.800000 84.969530 48.824628 70.667113 60.004277
    ]
    solver = Market.market()
    result = solve(solver, fill(45, 15))
    @test converged(result) && result.iterations <= 6
    @test norm(result.x - vec(table3), Inf) < 1e-6
    @test check_derivatives(solver, result.x .+ 1).passed
end
