//! Siconos' solvers and their settings, in the words of benches/siconos/main.c.

use crate::affine::Kind;

/// A solver's name, and the settings that `--search` tries. The first is the best of them.
pub type Entrant = (&'static str, &'static [&'static str]);

/// The first is the most reliable solver for this kind of problem, and the peer of the main table.
pub fn solvers(kind: Kind) -> &'static [Entrant] {
    match kind {
        Kind::Coulomb3d => COULOMB_3D,
        Kind::Coulomb2d => COULOMB_2D,
        Kind::Box => BOX,
    }
}

const COULOMB_3D: &[Entrant] = &[
    (
        "PROX",
        &[
            "502 blocks",
            "502 sparse",
            "502 blocks inner=504 i13=0",
            "502 blocks inner=504 i10=1",
            "502 blocks inner=513",
            "502 blocks inner=500 i7=0",
        ],
    ),
    (
        "PROX, full steps",
        &[
            "502 blocks inner=504 i13=0 i11=-1",
            "502 blocks d4=0.5 inner=504 i13=0 i11=-1",
        ],
    ),
    (
        "PROX, small shift",
        &[
            "502 blocks d4=0.5 inner=504 i13=0",
            "502 blocks d4=0.05 inner=504 i13=0",
        ],
    ),
    (
        "NSGS",
        &[
            "500 blocks i0=100000 i7=1 inner=550",
            "500 blocks i0=100000 i7=0",
            "500 blocks i0=100000 i7=1",
            "500 blocks i0=100000 i7=1 inner=552",
        ],
    ),
    (
        "NSGS, projections",
        &["500 blocks i0=100000 i7=1 inner=553"],
    ),
    (
        "Newton-AC",
        &[
            "504 blocks i13=0",
            "504 blocks i13=1",
            "504 sparse i13=0",
            "504 blocks i13=0 i11=-1",
        ],
    ),
    (
        "ADMM",
        &[
            "523 sparse i0=100000 i9=2",
            "523 sparse i0=100000",
            "523 sparse i0=100000 i9=3",
        ],
    ),
];

const COULOMB_2D: &[Entrant] = &[
    (
        "NSGS",
        &["400 blocks i0=1000000 i7=1", "400 blocks i0=1000000"],
    ),
    ("Lemke", &["404 dense"]),
];

const BOX: &[Entrant] = &[
    (
        "Newton-FB",
        &[
            "700 dense i10=0 i3=1 i4=5",
            "700 dense",
            "700 dense i10=0",
            "700 dense i10=0 i6=1",
            "209 dense",
        ],
    ),
    ("Newton-min", &["701 dense", "701 dense i10=0"]),
    ("Lemke", &["200 dense"]),
    ("Lemke", &["303 dense"]),
    ("Lemke", &["115 dense"]),
    ("enumeration", &["213 dense"]),
    ("enumeration", &["301 dense"]),
    ("enumeration", &["105 dense"]),
];

/// For problems that are not condensed. No one way of balancing ρ is best on most of them.
pub const GLOBAL_ADMM: &[Entrant] = &[
    (
        "ADMM",
        &[
            "613 sparse i0=100000 i9=2",
            "613 sparse i0=100000 i9=2 i3=2",
            "613 sparse i0=100000",
        ],
    ),
    (
        "ADMM",
        &[
            "613 sparse i0=100000 i9=3",
            "613 sparse i0=100000 i9=3 i3=4",
        ],
    ),
];

/// Those that condense do so within the time that counts.
pub const GLOBAL_OTHERS: &[Entrant] = &[
    (
        "NSGS, condensed",
        &[
            "600 sparse i0=100000 i7=1",
            "600 sparse i0=100000",
            "605 sparse i0=100000",
        ],
    ),
    ("interior point", &["615 sparse", "615 sparse i11=1"]),
    (
        "PROX, condensed",
        &["602 sparse", "614 sparse i0=100000 i9=2"],
    ),
    ("Newton-AC", &["607 sparse", "606 sparse"]),
];
