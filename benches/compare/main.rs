//! Times scdvi and its peers in turn, and judges every answer by a residual computed here.

#[path = "../../examples/corpus/affine.rs"]
mod affine;
mod bodies;
mod body;
mod cholmod;
mod clarabel;
mod contact_laws;
mod convex;
mod corpus;
mod elasticity;
mod first_solve;
mod grid;
mod large_terms;
#[path = "../../examples/corpus/map.rs"]
mod map;
#[path = "../../examples/paper/market/mod.rs"]
#[expect(
    dead_code,
    reason = "the small market and the evolving one serve `make paper`"
)]
mod market;
mod markets;
mod mesh;
mod meshes;
mod obstacles;
mod peer;
mod petsc;
#[path = "../../examples/paper/plot.rs"]
mod plot;
mod process;
mod programs;
mod python;
mod report;
mod siconos;
mod threads;
mod timing;
mod tresca;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use affine::Affine;
use report::Report;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
type Part = fn(&mut Bench) -> Result;

const USAGE: &str = "usage: make bench BENCH='[OPTION]... [PART]...'
  --rounds N   time each side N times (3)
  --only TEXT  take the rows and corpus problems whose name holds TEXT; commas divide several
  --search     try all the listed settings of each peer, and show their times
  --docs       write the results into docs/
The parts are:";

const PARTS: &[(&str, Part)] = &[
    ("torsion", obstacles::torsion),
    ("torsion3d", obstacles::torsion_3d),
    ("convection", obstacles::convection),
    ("meshes", meshes::rows),
    ("numbering", meshes::numbering),
    ("terms", large_terms::rows),
    ("corpus", corpus::whole),
    ("global", bodies::global),
    ("pile", bodies::pile),
    ("convex", convex::row),
    ("tresca", tresca::row),
    ("elasticity", elasticity::rows),
    ("growth", elasticity::growth),
    ("threads", threads::rows),
    ("first", first_solve::rows),
    ("market", markets::first_order),
    ("million", markets::million),
    ("adapter", obstacles::adapter),
    ("sizes", obstacles::sizes),
    ("python", python::rows),
];

/// Pieces of other parts, which run only when they are named.
const PIECES: &[(&str, Part)] = &[
    ("contact", corpus::contact),
    ("box", corpus::boxes),
    ("memory", markets::memory),
    ("body", elasticity::alone),
    ("chain", first_solve::alone),
];

const PAGE: &str = "docs/performance.md";

/// What every part is told, and where it leaves its results.
#[derive(Default)]
struct Bench {
    rounds: usize,
    only: String,
    searches: bool,
    writes_docs: bool,
    /// Where make has put the programs in C.
    hosts: PathBuf,
    /// For the files of this run.
    folder: PathBuf,
    report: Report,
}

impl Bench {
    /// The settings to try, of which the first is the best that a search has found.
    fn candidates<'c, T>(&self, all: &'c [T]) -> &'c [T] {
        if self.searches { all } else { &all[..1] }
    }

    /// The problems in one folder of the corpus that `--only` admits.
    fn corpus(&self, set: &str) -> Result<Vec<Affine>> {
        let corpus = std::env::var_os("SCDVI_CORPUS").unwrap_or("../shared/corpus".into());
        let folder = PathBuf::from(corpus).join(set);
        let Ok(files) = folder.read_dir() else {
            let folder = folder.display();
            println!("Skipped the corpus: there is no {folder}. Set SCDVI_CORPUS.");
            return Ok(Vec::new());
        };
        let mut names = files
            .map(|file| Ok(file?.file_name().to_string_lossy().into_owned()))
            .collect::<Result<Vec<_>>>()?;
        names.retain(|name| self.only.split(',').any(|text| name.contains(text)));
        names.sort();
        let read = |name| Affine::read(&folder.join(name));
        names.iter().map(read).collect()
    }

    fn draw(&self, name: &str, charts: &[plot::Chart]) -> Result {
        let folder = if self.writes_docs {
            Path::new("docs")
        } else {
            &self.folder
        };
        let path = folder.join(name).with_extension("svg");
        std::fs::write(&path, plot::svg(charts))?;
        println!("Wrote {}", path.display());
        Ok(())
    }
}

fn main() -> ExitCode {
    let mut bench = Bench {
        rounds: 3,
        ..Bench::default()
    };
    let (Some(parts), Some(hosts)) = (parse(&mut bench), std::env::var_os("SCDVI_OUT")) else {
        let names: Vec<_> = PARTS.iter().chain(PIECES).map(|part| part.0).collect();
        eprintln!("{USAGE} {}", names.join(" "));
        return ExitCode::from(2);
    };
    bench.hosts = hosts.into();
    bench.folder = bench.hosts.with_file_name("bench");
    match run(&mut bench, &parts) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("bench: {error}");
            ExitCode::FAILURE
        }
    }
}

fn parse(bench: &mut Bench) -> Option<Vec<(&'static str, Part)>> {
    let (mut words, mut parts) = (std::env::args().skip(1), Vec::new());
    while let Some(word) = words.next() {
        match word.as_str() {
            "--rounds" => bench.rounds = words.next()?.parse().ok().filter(|&count| count > 0)?,
            "--only" => bench.only = words.next()?,
            "--search" => bench.searches = true,
            "--docs" => bench.writes_docs = true,
            // Cargo adds this.
            "--bench" => {}
            name => parts.push(*PARTS.iter().chain(PIECES).find(|part| part.0 == name)?),
        }
    }
    Some(if parts.is_empty() {
        PARTS.to_vec()
    } else {
        parts
    })
}

/// A part that fails does not keep the others from running.
fn run(bench: &mut Bench, parts: &[(&str, Part)]) -> Result {
    std::fs::create_dir_all(&bench.folder)?;
    let mut failures = Vec::new();
    for (name, part) in parts {
        eprintln!("Running {name}");
        failures.extend(part(bench).err().map(|error| format!("{name}: {error}")));
    }
    println!("{}", bench.report);
    if bench.writes_docs {
        std::fs::write(PAGE, bench.report.refresh(&std::fs::read_to_string(PAGE)?))?;
        println!("Wrote {PAGE}");
    }
    if !failures.is_empty() {
        return Err(failures.join("\n").into());
    }
    Ok(())
}
