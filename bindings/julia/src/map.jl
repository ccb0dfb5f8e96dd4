# The map, on whose outputs terms may lie.

function set_map!(solver::Solver, map::Affine)
    matrix, offset = map.matrix, map.offset
    count, n = size(matrix)
    n == solver.n || throw(DimensionMismatch("the map has $n columns, not $(solver.n)"))
    entries = compressed(matrix)
    check_finite("map", nonzeros(entries), findnz(entries)[1:2]...)
    format = C.CSC | C.ONE_BASED | (Int === Int64 ? C.INDEX_64 : C.INDEX_32)
    call(C.scdvi_set_map, solver, count, format, nnz(entries), rowvals(entries), entries.colptr,
        nonzeros(entries), doubles("the offset of the map", offset, count))
    count == solver.outputs || filter!(term -> first(term.first) <= n, solver.terms)
    solver.outputs = count
    return nothing
end

set_map!(solver::Solver, A::AbstractMatrix) = set_map!(solver, Affine(A, zeros(size(A, 1))))
set_map!(solver::Solver, ::Nothing) = set_map!(solver, spzeros(0, solver.n))

function set_multipliers!(solver::Solver, start)
    return call(C.scdvi_set_multipliers, solver, doubles("multipliers", start, solver.outputs))
end

"""
    outputs(solver) -> UnitRange

The numbers by which terms know the outputs of the `map`, as in
`add!(solver, outputs(solver) => Coulomb(0.3))`. A map with another number of outputs removes the
terms on them.
"""
outputs(solver::Solver) = (solver.n + 1):(solver.n + solver.outputs)

"""
    multipliers(solver) -> Vector

For each output of the `map`, the subgradient of its term at the point that the last solve returned.
A contact force is minus its multiplier.
"""
function multipliers(solver::Solver)
    vector = Vector{Float64}(undef, solver.outputs)
    call(C.scdvi_get_multipliers, solver, vector)
    return vector
end
