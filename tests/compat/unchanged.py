"""Fails unless a release's folder holds just the files, and the bytes, that FOLDER.sha256 lists."""

import hashlib
import sys
from pathlib import Path


def main() -> int:
    folder = Path(sys.argv[1])
    lines = Path(f"{folder}.sha256").read_text().splitlines()
    listed = {name: digest for digest, name in map(str.split, lines)}
    found = {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.is_file()
    }
    changed = sorted({name for name, _ in listed.items() ^ found.items()})
    for name in changed:
        print(f"FAILED: {folder / name} is not as released; mend the library instead")
    return int(bool(changed))


if __name__ == "__main__":
    sys.exit(main())
