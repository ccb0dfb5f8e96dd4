@testset "forms of the Jacobian" begin
    u, v = [1.0, 0, 2, 0, 0, 1], [0.0, 1, 0, 0, 3, 0]
    function low_rank!(S, U, V, x)
        S .= chain_jacobian(x) - sparse(u * v')
        U .= u
        V .= v
    end
    forms = [
        chain_jacobian!,
        SparseJacobian(chain_jacobian!, CHAIN),
        SparseJacobian(chain_jacobian!, SparseMatrixCSC{Float32,Int32}(CHAIN)),
        SparseJacobian(chain_jacobian!, trues(N, N)),
        LowRankJacobian(low_rank!, 1; pattern=CHAIN + sparse(u * v')),
        JacobianProduct((out, x, v) -> mul!(out, chain_jacobian(x), v)),
    ]
    solver = chain()
    for jacobian in forms
        result = solve(update!(solver; jacobian), START)
        @test solves(result, SOLUTION)
        @test result.subgradient ≈ -MULTIPLIERS atol = 1e-6
        # The solver would get there with a wrong Jacobian too.
        @test check_derivatives(solver, START).passed
    end

    calls = map([nothing, SparseJacobian(CHAIN), JacobianProduct()]) do jacobian
        result = solve(update!(solver; jacobian), START)
        @test solves(result, SOLUTION)
        result.statistics[:function_evaluations]
    end
    @test calls[2] < calls[1]
end

@testset "a sparse matrix whose pattern a callback changes" begin
    solver = chain(jacobian=SparseJacobian(chain_jacobian!, spdiagm(0 => START, 1 => ones(N - 1))))
    @test occursin("entry (2, 1) is not in", thrown(() -> solve(solver, START)).msg)

    with_stored_zeros = copy(CHAIN)
    nonzeros(with_stored_zeros) .= 0
    update!(solver; jacobian=SparseJacobian(chain_jacobian!, with_stored_zeros))
    @test check_derivatives(solver, START).passed

    stored = Int[]
    function grows_and_fails!(J, x)
        push!(stored, nnz(J))
        length(stored) == 1 || return chain_jacobian!(J, x)
        J .= 1
        error("halfway")
    end
    update!(solver; jacobian=SparseJacobian(grows_and_fails!, CHAIN))
    @test_throws ErrorException solve(solver, START)
    @test solves(solve(solver, START), SOLUTION) && all(==(nnz(CHAIN)), stored)
end

@testset "affine data" begin
    A = CHAIN + CHAIN'
    matrices = [CHAIN, Matrix(CHAIN), Matrix(CHAIN)', CHAIN', Tridiagonal(Matrix(CHAIN)),
        Symmetric(sparse(triu(A) + tril(CHAIN, -1))), Symmetric(tril(A), :L), Matrix{Int}(A)]
    solver = chain()
    for M in matrices
        update!(solver, Affine(M, MULTIPLIERS - Matrix(M) * SOLUTION))
        @test solves(solve(solver, START), SOLUTION)
    end
    @test_throws ArgumentError update!(solver; jacobian=chain_jacobian!)
    @test_throws DimensionMismatch update!(solver, Affine(ones(N, 2), START))
    @test_throws DimensionMismatch update!(solver; offset=[1])

    # Neither the pattern of M nor the first Jacobian belongs to a later f.
    update!(update!(solver, Affine(Diagonal(START), START)), chain!)
    @test solve(solver, START).x == solve(chain(jacobian=nothing), START).x
end

@testset "refused data leaves the callbacks their pattern" begin
    solver = chain(jacobian=SparseJacobian(chain_jacobian!, CHAIN))
    before = solve(solver, START)
    bad = Affine(Diagonal(fill(NaN, N)), START)
    @test refuses(() -> update!(solver, bad), SCDVI.ERROR_ARGUMENT, "M[1, 1] is NaN")
    @test solve(solver, START).x == before.x
    @test_throws ArgumentError update!(solver; jacobian=CHAIN)
end

@testset "an inclusion" begin
    # F is the chain's f, so the solution is its root.
    root = solve(chain(q=nothing), START).x
    approximate!(x̂, ŷ, x) = (x̂ .= x; chain!(ŷ, x))
    adjoint!(A, B, x̂, ŷ) = (chain_jacobian!(A, x̂); B[diagind(B)] .= 1)
    primal!(A, B, x̂, ŷ) = adjoint!(B, A, x̂, ŷ)
    sparse_primal = Inclusion(approximate!, primal!; form=:primal, pattern=CHAIN)
    for inclusion in [Inclusion(approximate!, adjoint!), sparse_primal]
        result = solve(inclusion, root .+ 0.1)
        @test solves(result, root) && result.iterations <= 5
    end
    @test_throws ArgumentError Inclusion(approximate!, adjoint!; form=:dual)
end

@testset "sizes and starts" begin
    @test solves(solve(copyto!, Float64[]), Float64[])
    solver = chain()
    @test solves(solve(solver, 1:N), SOLUTION)
    columns = ones(2, N)
    @test converged(solve!(solver, view(columns, 2, :))) && columns ≈ [START SOLUTION]'
    @test_throws DimensionMismatch solve(solver, [1.0])
    @test refuses(() -> solve(solver, [1, 1, NaN, 1, 1, 1]), SCDVI.ERROR_ARGUMENT, "x[3]")
    @test refuses(() -> Solver(copyto!, -1), SCDVI.ERROR_ARGUMENT, "n = -1")
    @test refuses(() -> Solver(copyto!, 2^40), SCDVI.ERROR_MEMORY)
end
