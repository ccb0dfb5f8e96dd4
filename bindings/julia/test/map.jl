@testset "terms on outputs" begin
    f, A = Affine(Matrix(I, 3, 3), -[3, 0, 1]), sparse([1 -1 0; 0 1 2])
    result = solve(f, zeros(3); q=4:5 => Box(upper=[0, 10]), map=Affine(A, [-1, 0]))
    @test solves(result, [2, 1, 1])
    @test result.multipliers ≈ [1, 0] atol = 1e-7

    solver = Solver(f; map=A)
    add!(solver, outputs(solver) => Box(upper=[1, 10]))
    update!(solver; multipliers=[1, 0])
    @test solve(solver, [2, 1, 1]).iterations == 0
    @test multipliers(solver) == [1, 0]

    update!(solver; map=[1 1 1], q=[1:1 => Box(lower=3), 4:4 => Box(upper=2)])
    @test solves(solve(solver, zeros(3)), [3, -1, 0])
    @test thrown(() -> update!(solver; map=[1 1])) isa DimensionMismatch
    @test refuses(() -> update!(solver; map=[1 NaN 1]), SCDVI.ERROR_ARGUMENT, "map[1, 2]")
    @test thrown(() -> update!(solver; multipliers=[1, 2])) isa DimensionMismatch
    update!(solver; map=nothing)
    @test solves(solve(solver, zeros(3)), [3, 0, 1])
    @test repr(solver) == "Solver(3 unknowns, 1 term)"
end
