# The Cournot-Nash market of section 7 of the paper. Five firms each make three commodities.
# f is a firm's marginal cost less its marginal revenue. q holds its capacity, and its cost of
# changing from the previous production.

using Printf
using SCDVI

# Tables 1 and 2. As in x, a row is a commodity and a column is a firm.
const B = [9 7 3 4 2]
const DELTA = [1.2 1.1 1.0 0.9 0.8]
const K = 5
const ELASTICITY = [1.0, 0.9, 0.8]
const CAPACITY = [200 250 100 200 200]
const PREVIOUS = repeat([47.8 51.1 51.3 48.5 43.5], 3)
const BETA = [0.5 1 2 0 0; 0.5 1 2 0 0; 20 1 2 0 0]
const GOODS, FIRMS = size(BETA)

"The derivatives of the production cost (7.25), with |x| smoothed so that they are finite at 0."
function cost(firm, x)
    power, magnitude = 1 / DELTA[firm], hypot(x, 1e-10)
    ratio = (magnitude / K)^power / magnitude
    return (slope=B[firm] + ratio * x, curvature=ratio * (1 + (power - 1) * (x / magnitude)^2))
end

"The inverse demand (7.26) and its derivatives, continued as a parabola below a supply of 0.1."
function price(good, supply)
    power, at = 1 / ELASTICITY[good], max(supply, 0.1)
    value = (1000 * FIRMS / at)^power
    slope = -power * value / at
    curvature = -(power + 1) * slope / at
    beyond = supply - at
    value += beyond * (slope + beyond * curvature / 2)
    return (; value, slope=slope + beyond * curvature, curvature)
end

"The unknowns of one commodity, by firm."
producers(good) = good:GOODS:(GOODS * FIRMS)

function marginal_loss!(f, x)
    for good in 1:GOODS
        p = price(good, sum(x[producers(good)]))
        for (firm, i) in enumerate(producers(good))
            f[i] = cost(firm, x[i]).slope - p.value - x[i] * p.slope
        end
    end
end

# Firms meet only through the supplies, so the Jacobian is a diagonal S plus U * V'.
function jacobian!(S, U, V, x)
    for good in 1:GOODS
        p = price(good, sum(x[producers(good)]))
        for (firm, i) in enumerate(producers(good))
            S[i, i] = cost(firm, x[i]).curvature - p.slope
            U[i, good] = -p.slope - x[i] * p.curvature
            V[i, good] = 1
        end
    end
end

function market()
    # A block for each firm, whose one row bounds its total production.
    q = Polyhedron(ones(1, GOODS); row_upper=CAPACITY, weight=BETA, center=PREVIOUS)
    return Solver(marginal_loss!, GOODS * FIRMS; jacobian=LowRankJacobian(jacobian!, GOODS), q)
end

function main(io=stdout)
    solver = update!(market(); log=io)
    result = solve(solver, fill(45.0, GOODS * FIRMS))
    converged(result) || error(result.message)

    println(io, "\nTable 3: productions by commodity and firm, and costs of change in parentheses")
    x = reshape(result.x, GOODS, FIRMS)
    change = BETA .* abs.(x - PREVIOUS)
    for good in 1:GOODS
        println(io, (@sprintf("  %9.6f (%4.1f)", x[good, k], change[good, k]) for k in 1:FIRMS)...)
    end

    # How does firm 5 respond if every unit costs firm 1 one more?
    df = zeros(GOODS, FIRMS)
    df[:, 1] .= 1
    dx, _ = sensitivity(solver, vec(df))
    response = round.(reshape(dx, GOODS, FIRMS)[:, 5]; digits=4)
    println(io, "\nFirm 5 answers a unit rise in the costs of firm 1 with ", response)
end

if abspath(PROGRAM_FILE) == @__FILE__
    main()
end
