# Pkg.add copies this package's folder alone, with no library. So this script fetches the same
# revision of the whole repository, builds the library with cargo, and leaves it in deps/lib.

push!(LOAD_PATH, "@stdlib")
using Libdl: dlext
import Pkg

const LIBRARY = Sys.iswindows() ? "scdvi.dll" : "libscdvi.$dlext"

function find_cargo()
    home = get(ENV, "CARGO_HOME", joinpath(homedir(), ".cargo"))
    for name in (get(ENV, "CARGO", "cargo"), joinpath(home, "bin", "cargo"))
        path = Sys.which(name)
        # A link to rustup must keep its name.
        path === nothing || return name
    end
    return nothing
end

function build(cargo, url, revision)
    mktempdir() do source
        run(`git clone --quiet --no-checkout -- $url $source`)
        run(`git -C $source checkout --quiet $revision --`)
        target = joinpath(source, "target")
        run(Cmd(`$cargo build --release --locked --lib --target-dir $target`; dir=source))
        folder = mkpath(joinpath(@__DIR__, "lib"))
        cp(joinpath(target, "release", LIBRARY), joinpath(folder, LIBRARY); force=true)
    end
end

function main()
    package = only(filter(entry -> entry.name == "SCDVI", collect(values(Pkg.dependencies()))))
    cargo = find_cargo()
    if !package.is_tracking_repo || !isempty(get(ENV, "SCDVI_LIBRARY", ""))
        println("The library is not built here: it comes with the folder, or from SCDVI_LIBRARY.")
    elseif cargo === nothing || Sys.which("git") === nothing
        println("Without cargo and git, SCDVI looks for an installed library.")
    else
        build(cargo, package.git_source, package.git_revision)
    end
end

main()
