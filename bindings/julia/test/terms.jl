"A solver for f(x) = x - z, whose solution is the prox of q at z."
prox_solver(z, q) = Solver(Affine(Matrix(1.0I, length(z), length(z)), -float(z)); q)
has_prox(q, z, x) = solves(solve(prox_solver(z, q), zero(float(z))), x)

@testset "the catalog" begin
    cases = [
        (Box([0, 1, -Inf], 2), [-1, 3, -5], [0, 2, -5]),
        (L1([1, 2, 1, 1]; center=1, lower=-2, upper=3), [3, 2, -9, 9], [2, 1, -2, 3]),
        (PiecewiseLinear([0, 1], [-Inf, 1, 2]), [-3, 1.5, 2.5, 5], [0, 0.5, 1, 3]),
        (PiecewiseLinear([0 1], [-1 0; 1 2]), [3, 4], [2, 2]),
        (Cone(), [0, 3, 4], [2.5, 1.5, 2]),
        (Cone([1, 2]), [0, 2, 0, 5], [1, 1, 2, 4]),
        (Coulomb([0.5, 1]), [2, 3, 4, -1, 1, 1], [2, 0.6, 0.8, 0, 0, 0]),
        (Coulomb(0.5; size=2), [2, -3], [2, -1]),
        (Norm([1, 9]; center=[1, 0]), [4, 4, 4, 4], [3.4, 3.2, 1, 0]),
        (Ball(1; center=[0 3; 0 2], size=2), [3, 4, 3, 5], [0.6, 0.8, 3, 3]),
        (Simplex([1, 3]), [2, 0, 1, 1], [1, 0, 1.5, 1.5]),
        (PSDCone(2), [0, √2, 0, 1, 0, -1], [0.5, √0.5, 0.5, 1, 0, 0]),
        (Polyhedron([1 1; 1 -2]; row_upper=[2, Inf], row_lower=[-Inf, -9]),
            [3, 1, 0, 7], [2, 0, -5 / 3, 11 / 3]),
        (Polyhedron(zeros(0, 3); weight=1, center=1, lower=-2, upper=3), [3, -9, 9], [2, -2, 3]),
        (Polyhedron([[1 1], [1 0; 0 2]]; row_upper=[2, [1, 4]]), [3, 1, 5, 5], [2, 0, 1, 2]),
        ([2 => Box(upper=0), 4:5 => Simplex()], [1, 1, 1, 1, 1], [1, 0, 1, 0.5, 0.5]),
    ]
    @testset "$k" for (k, case) in enumerate(cases)
        @test has_prox(case...)
    end
end

@testset "custom terms" begin
    # Block k is the half-space x₁ + x₂ ≤ k.
    prox!(d, z, γ::Float64, k) = d .= z .- max(sum(z) - k, 0) / 2
    G(z, k) = sum(z) > k ? [0.5 -0.5; -0.5 0.5] : [1.0 0; 0 1]
    queries = [
        :diagonal => nothing,
        :dense => (out, z, γ, d, k) -> out .= G(z, k),
        :pair => (Y, X, z, γ, d, k) -> (Y .= G(z, k); X .= I - G(z, k)),
        # More normals than the library has room for at first.
        :normals => (z, γ, d, k) -> ones(Int, 2, sum(z) > k ? 100 : 0),
    ]
    for (answer, query) in queries
        q = CustomTerm(prox!; size=2, active_set=query, answer)
        solver = prox_solver([3, 1, 3, 1, 1, 0], q)
        @test solves(solve(solver, zeros(6)), [1.5, -0.5, 2, 0, 1, 0])
        @test active_set(solver) ≈ [0.5, 0.5, 0.5, 0.5, 1, 1] atol = 1e-6
    end
    solver = prox_solver([3, 1], CustomTerm(prox!; active_set=(_...) -> ones(3), answer=:normals))
    @test_throws DimensionMismatch solve(solver, zeros(2))
    @test_throws ArgumentError CustomTerm(prox!; metric=:dense)
end

@testset "changing q" begin
    z = [1.0, 2, 3, 4]
    solver = prox_solver(z, [1:2 => Box(upper=0), 3:4 => Box(upper=1)])
    @test solves(solve(add!(solver, 3:4 => L1(1)), z), [0, 0, 2, 3])

    @test refuses(() -> add!(solver, 2:3 => Box()), SCDVI.ERROR_ARGUMENT, "overlap")
    crossed = [1:1 => Box(), 2:4 => Box(0, [1, -1, 1])]
    @test refuses(() -> update!(solver; q=crossed), SCDVI.ERROR_ARGUMENT, "upper[2]")
    @test_throws ArgumentError update!(solver; q=[1:2 => Box(), 1:2 => L1(1)])
    @test_throws ArgumentError update!(solver; q=[Box(), 3])
    @test_throws ArgumentError add!(solver, 0:1 => Box())
    for term in [Box(lower=[0, 0]), Cone(size=3), Ball([1, 2, 3]), Polyhedron([ones(1, 3)])]
        @test_throws DimensionMismatch update!(solver; q=term)
    end
    @test_throws DimensionMismatch prox_solver(1:6, Norm(center=zeros(2, 3), size=3))
    @test solves(solve(solver, z), [0, 0, 2, 3])

    @test solves(solve(update!(solver; q=2:3 => Box(upper=0)), z), [1, 0, 0, 4])
    @test solves(solve(update!(solver; q=nothing), z), z)
    update!(solver; q=Polyhedron([1 1]; row_upper=[0, -1], lower=0))
    @test refuses(() -> solve(solver, z), SCDVI.ERROR_EMPTY_DOMAIN, "block [2]")
end
