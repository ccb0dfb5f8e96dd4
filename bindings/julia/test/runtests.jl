using LinearAlgebra
using SCDVI
using SparseArrays
using Test

"The exception that `body` throws."
function thrown(body)
    try
        body()
    catch exception
        return exception
    end
    error("nothing was thrown")
end

"Whether `body` throws a `SolverError` with this code, whose message holds `text`."
function refuses(body, code, text="")
    exception = thrown(body)
    exception isa SolverError || throw(exception)
    return exception.code == code && occursin(text, exception.msg)
end

"Whether `result` has converged to `x`."
solves(result, x) = converged(result) && isapprox(result.x, x; atol=1e-6)

# A problem that is not symmetric, built backward from its solution on x ≥ 0.
const N = 6
const CHAIN = spdiagm(-1 => fill(-1.5, N - 1), 0 => fill(3.0, N), 1 => fill(-0.5, N - 1))
const SOLUTION = [1.0, 0, 2, 0.5, 0, 1.5]
const MULTIPLIERS = [0.0, 2, 0, 0, 1, 0]
const LOAD = CHAIN * SOLUTION + SOLUTION .^ 3 - MULTIPLIERS
const START = ones(N)

chain!(out, x) = out .= CHAIN * x .+ x .^ 3 .- LOAD
chain_jacobian(x) = CHAIN + sparse(1:N, 1:N, 3 .* x .^ 2)
chain_jacobian!(J, x) = copyto!(J, chain_jacobian(x))
chain(; settings...) = Solver(chain!, N; jacobian=chain_jacobian!, q=Box(lower=0), settings...)

@testset "SCDVI" begin
    for part in ["manual", "functions", "terms", "map", "settings", "embedding", "safety", "header"]
        @testset "$part" begin
            include("$part.jl")
        end
    end
end
