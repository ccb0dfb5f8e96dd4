# The problems that every language solves, in Julia. compare.py says what they are.

using LinearAlgebra
using SCDVI
using SparseArrays

include("../../bindings/julia/examples/market.jl")

report(name, result) = println(join([name; Int(result.status); result.iterations; result.x], ' '))

function sparse_problem(n=20)
    A = spdiagm(-1 => fill(-1.5, n - 1), 0 => fill(2.5, n), 1 => fill(-0.5, n - 1))
    jacobian = SparseJacobian((J, x) -> copyto!(J, A + Diagonal(0.3 .* x .^ 2)), A)
    return solve(zeros(n); jacobian, q=2:n => Box(0, 1)) do f, x
        f .= A * x .+ 0.1 .* x .^ 3 .- (mod.(1:n, 7) .- 3)
    end
end

function custom_problem(c=[1, 4, 0.5, -2, 6, 1, -1])
    jacobian(J, x) = J .= Bidiagonal(1 .+ 3 .* x .^ 2, fill(0.5, 6), :U)
    prox!(d, z, metric, k) = @. d = min(z, 0) + max(z - k / metric, 0)
    query!(g, z, metric, d, k) = @. g = d != 0
    q = 2:7 => CustomTerm(prox!; size=3, metric=:diagonal, active_set=query!)
    return solve((f, x) -> f .= x + x .^ 3 + 0.5 * [x[2:end]; 0] - c, zeros(7); jacobian, q)
end

function failing_callback()
    calls, failure = 0, ErrorException("the third call fails")
    solver = Solver((f, x) -> (calls += 1) == 3 ? throw(failure) : f .= exp.(x) .- 2, 1)
    try
        solve(solver, [3])
    catch exception
        exception === failure || rethrow()
        print("failing ", calls)
    end
    result = solve(solver, [3])
    println(' ', Int(result.status), ' ', result.x[1])
end

function bad_argument()
    try
        Solver(copyto!, 3; q=Box([0, 0, 0], [1, -1, 1]))
    catch exception
        println("argument ", Int(exception.code), ' ', exception.msg)
    end
end

report("market", solve(market(), fill(45, 15)))
report("sparse", sparse_problem())
report("custom", custom_problem())
failing_callback()
bad_argument()
