# The declarations agree with scdvi.h, and the tests before this file have called every one.

const C_TYPES = Dict(
    "void" => "Cvoid", "int" => "Cint", "int64_t" => "Int64", "double" => "Cdouble",
    "char*" => "Cstring", "char**" => "Ptr{Cstring}", "double*" => "Doubles",
    "int64_t*" => "Ptr{Int64}", "scdvi_solver*" => "Handle", "scdvi_solver**" => "Ptr{Handle}",
    "void*" => "Ptr{Cvoid}", "int*" => "Ptr{Cint}",
)

"A parameter of C as C.jl writes it. Names count, because most types would not show a swap."
function translate(parameter)
    type, name = match(r"^(.*?)(\w+)$", replace(parameter, "const " => "")).captures
    name == "data" && return "data::Any"
    return "$name::" * get(C_TYPES, filter(!isspace, type), "Callback")
end

@testset "declarations" begin
    header = read(joinpath(@__DIR__, "..", "..", "..", "include", "scdvi.h"), String)
    declared = filter(!isspace, read(joinpath(@__DIR__, "..", "src", "C.jl"), String))
    prototypes = collect(eachmatch(r"^(\w[\w *]*scdvi_\w+)\(([^)]*)\);"m, header))
    @test length(prototypes) == length(SCDVI.C.ADDRESSES)
    for (head, list) in (prototype.captures for prototype in prototypes)
        name, result = split(translate(head), "::")
        parameters = list == "void" ? [] : translate.(strip.(split(list, ',')))
        @test occursin("@declare$name($(join(parameters, ',')))::$result", declared)
    end
    @test isempty([name for (name, address) in SCDVI.C.ADDRESSES if address[] == C_NULL])
end

@testset "the package" begin
    project = read(joinpath(@__DIR__, "..", "Project.toml"), String)
    @test occursin("version = \"$(SCDVI.version())\"", project)
    documented = [binding.var for binding in keys(Docs.meta(SCDVI))]
    @test isempty(setdiff(names(SCDVI), documented))
    @test isempty(detect_ambiguities(SCDVI))
end
