"""Fails when a function or constant of scdvi.h has no counterpart in a binding."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

# For each binding: its sources, and its comments and documentation strings.
BINDINGS = {
    "cpp": (["*.hpp"], r"//.*"),
    "fortran": (["*.f90", "*.inc"], r"!.*"),
    "julia": (["src/*.jl"], r'(?s:""".*?""")|#.*'),
    "python": (["src/scdvi/*.py"], r'(?s:""".*?""")|#.*'),
}


def declared() -> tuple[set[str], dict[str, int]]:
    header = re.sub(r"(?s)/\*.*?\*/", "", (ROOT / "include/scdvi.h").read_text())
    functions = set(re.findall(r"\b(scdvi_\w+)\(", header))
    # Bindings ask the loaded library for its version.
    constants = re.findall(r"(?m)^#define SCDVI_(?!VERSION_|H$)(\w+) +(.+)", header)
    return functions, {name: int(value.strip("()"), 0) for name, value in constants}


def has_function(language: str, code: str, name: str) -> bool:
    if language == "python":
        # A prototype alone is no counterpart.
        return f'"{name}"' in code and bool(re.search(rf"lib\.{name}\b", code))
    if language != "fortran":
        return bool(re.search(rf"\b{name}\b", code))
    # An interface alone is no counterpart: something has to use it.
    local = name.replace("scdvi_", "c_", 1)
    return f"name='{name}'" in code and len(re.findall(rf"\b{local}\b", code)) > 1


def has_constant(language: str, code: str, name: str, value: int) -> bool:
    if language == "cpp":
        return bool(re.search(rf"\bSCDVI_{name}\b", code))
    if language == "python" and name.startswith("CAUSE_"):
        code, name = code.partition("class Cause")[2], name.removeprefix("CAUSE_")
    prefix = "scdvi_" if language == "fortran" else "(?:SCDVI_)?"
    name = name.lower() if language == "fortran" else name
    values = re.findall(
        rf"\b{prefix}{name} *= *(?:\w+\()?(-?(?:0x[0-9a-f]+|\d+))", code
    )
    return bool(values) and all(int(found, 0) == value for found in values)


def main() -> int:
    functions, constants = declared()
    assert "scdvi_solve" in functions and constants["ERROR_ARGUMENT"] == -1
    missing = []
    for language, (patterns, comments) in BINDINGS.items():
        folder = ROOT / "bindings" / language
        sources = [
            path.read_text() for pattern in patterns for path in folder.glob(pattern)
        ]
        code = re.sub(comments, "", "\n".join(sources))
        missing += [
            f"{language} lacks {name}"
            for name in sorted(functions)
            if not has_function(language, code, name)
        ]
        missing += [
            f"{language} lacks SCDVI_{name} = {value}"
            for name, value in constants.items()
            if not has_constant(language, code, name, value)
        ]
    for line in missing:
        print(f"FAILED: {line}")
    print(
        f"coverage: {len(functions)} functions and {len(constants)} constants"
        f" in {len(BINDINGS)} bindings, {len(missing)} missing"
    )
    return int(bool(missing))


if __name__ == "__main__":
    sys.exit(main())
