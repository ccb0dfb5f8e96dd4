"""The files in a folder of the corpus, and what the table beside the folder knows of each."""

import csv
from dataclasses import dataclass
from pathlib import Path

ENDINGS = (".nl", ".json.gz")


@dataclass(frozen=True)
class Entry:
    """`has_solution` is None where nobody knows."""

    name: str
    path: Path
    size: int
    has_solution: bool | None
    solved_by_release_1: bool
    path_evaluations: int | None  # where PATH solves it
    is_large_pile: bool


def has_solution(row: dict[str, str]) -> bool | None:
    """Where the table is silent on it, a problem is taken to have one."""
    stated = row.get("has_solution", row.get("solvable"))
    if stated is not None:
        return {"yes": True, "no": False}.get(stated)
    solvers = [value for column, value in row.items() if column.endswith("_solves")]
    return True if "yes" in solvers or not solvers else None


def list_entries(folder: Path) -> list[Entry]:
    table = folder.with_suffix(".tsv")
    lines = table.read_text().splitlines() if table.is_file() else []
    rows = {row["name"]: row for row in csv.DictReader(lines, delimiter="\t")}
    entries = []
    for ending in ENDINGS:
        for path in sorted(folder.glob(f"*{ending}")):
            name = path.name.removesuffix(ending)
            row = rows.get(name, {})
            is_solved_by_path = row.get("path_solves") == "yes"
            entries.append(
                Entry(
                    name,
                    path,
                    int(row.get("n", 0)),
                    has_solution(row),
                    row.get("release_1.0_solves") == "yes",
                    int(row["path_evaluations"]) if is_solved_by_path else None,
                    row.get("large_pile") == "yes",
                )
            )
    return entries
