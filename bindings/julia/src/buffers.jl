# Callbacks get arrays that Julia owns, never the library's memory. So one that keeps an array, or
# changes its size or pattern, cannot crash the process.

"A dense array. It is allocated on first use, by when the library has accepted its size."
mutable struct Buffer{N}
    size::NTuple{N,Int}
    array::Array{Float64,N}
end

Buffer(size::Integer...) = Buffer(map(Int, size), zeros(map(_ -> 0, size)))

function load!(buffer::Buffer, source::C.Doubles)
    size(buffer.array) == buffer.size || (buffer.array = similar(buffer.array, buffer.size))
    return load!(buffer.array, source)
end

function load!(array::Array{Float64}, source::C.Doubles)
    GC.@preserve array unsafe_copyto!(pointer(array), source, length(array))
    return array
end

function store!(destination::C.Doubles, buffer::Buffer)
    size(buffer.array) == buffer.size || throw(DimensionMismatch("a callback resized its output"))
    return store!(destination, buffer.array)
end

function store!(destination::C.Doubles, array::Array{Float64})
    GC.@preserve array unsafe_copyto!(destination, pointer(array), length(array))
    return nothing
end

const Sparse = SparseMatrixCSC{Float64,Int}

"A sparse matrix whose stored entries cross as values in the order of `pattern`."
mutable struct SparseBuffer
    pattern::Sparse
    matrix::Sparse
end

SparseBuffer(pattern::Sparse) = SparseBuffer(pattern, copy(pattern))

function load!(buffer::SparseBuffer, source::C.Doubles)
    # A callback that threw, or that kept the matrix, may have left it with other entries.
    has_pattern(buffer) || (buffer.matrix = copy(buffer.pattern))
    load!(nonzeros(buffer.matrix), source)
    return buffer.matrix
end

function store!(destination::C.Doubles, buffer::SparseBuffer)
    # Assignments such as `J .= A` drop and add stored entries.
    has_pattern(buffer) || restore_pattern!(buffer)
    return store!(destination, nonzeros(buffer.matrix))
end

function has_pattern(buffer::SparseBuffer)
    matrix, pattern = buffer.matrix, buffer.pattern
    return length(nonzeros(matrix)) == nnz(pattern) && rowvals(matrix) == rowvals(pattern) &&
        matrix.colptr == pattern.colptr
end

function restore_pattern!(buffer::SparseBuffer)
    written, matrix = buffer.matrix, copy(buffer.pattern)
    buffer.matrix = matrix
    fill!(nonzeros(matrix), 0)
    for (i, j, value) in zip(findnz(written)...)
        iszero(value) && continue
        column = nzrange(matrix, j)
        place = searchsorted(view(rowvals(matrix), column), i)
        isempty(place) && throw(ArgumentError("entry ($i, $j) is not in the sparsity pattern"))
        nonzeros(matrix)[column[first(place)]] = value
    end
    return nothing
end

"""
Calls `f!(outputs..., inputs..., extras...)` on the buffers, whose data lies at `pointers`: those
of the inputs first, as the library orders them. Outputs are loaded too, because the library zeroes
them, or marks them to notice what is left unwritten.
"""
function exchange(f!::F, outputs::Tuple, inputs::Tuple, pointers::Tuple, extras...) where {F}
    sources = ntuple(k -> pointers[k], length(inputs))
    destinations = ntuple(k -> pointers[length(inputs) + k], length(outputs))
    f!(map(load!, outputs, destinations)..., map(load!, inputs, sources)..., extras...)
    map(store!, destinations, outputs)
    return DONE
end

"The adapter of `f!(outputs..., inputs...)` for a C callback that takes `n` and then arrays."
struct InPlace{F,O<:Tuple,I<:Tuple}
    f!::F
    outputs::O
    inputs::I
end

function (adapter::InPlace)(::Int64, pointers::Vararg{C.Doubles,N}) where {N}
    return exchange(adapter.f!, adapter.outputs, adapter.inputs, pointers)
end

"The adapter of `f!`, whose inputs are `inputs` vectors of length `n`."
function in_place(f!, n, outputs...; inputs=1)
    return f! === nothing ? nothing : InPlace(f!, outputs, ntuple(_ -> Buffer(n), inputs))
end
