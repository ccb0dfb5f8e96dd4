"""Builds the wheel and the source distribution. make and cargo build the library, as everywhere."""

import os
import platform
import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).resolve().parent
# A source distribution carries the repository in a folder of its own.
ROOT = HERE / "library" if (HERE / "library").is_dir() else HERE.parents[1]
SOURCES = """Cargo.toml Cargo.lock build.rs Makefile LICENSE-APACHE LICENSE-MIT
    benches bindings examples include packaging src tests tools"""


class Metadata(MetadataHookInterface):  # type: ignore[misc, unused-ignore]
    def update(self, metadata: dict[str, Any]) -> None:
        manifest = (ROOT / "Cargo.toml").read_text()
        for key in ("version", "description", "license", "keywords"):
            line = re.findall(rf"(?m)^{key} = (.*)", manifest)[0]
            texts = re.findall(r'"(.*?)"', line)
            metadata[key] = texts if line.startswith("[") else texts[0]


def sources() -> Iterator[Path]:
    """What the library's build may read. The package itself lies at the top."""
    yield ROOT / "bindings/python/rules.mk"
    for name in SOURCES.split():
        for path in [ROOT / name, *(ROOT / name).rglob("*")]:
            is_built = {"target", "__pycache__"} & set(path.relative_to(ROOT).parts)
            if path.is_file() and not is_built and ROOT / "bindings/python" not in path.parents:
                yield path


def compile_bridge(to: Path) -> None:
    command = shlex.split(os.environ.get("CC", "cc"))
    command += ["-std=c11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread"]
    command += shlex.split(os.environ.get("CFLAGS", ""))
    command += ["-isystem", sysconfig.get_path("include"), "-isystem", np.get_include()]
    command += ["-I", str(ROOT / "include"), str(HERE / "bridge.c"), "-o", str(to)]
    if sys.platform == "darwin":
        command += ["-undefined", "dynamic_lookup"]
    subprocess.run(command, check=True)


class Build(BuildHookInterface):  # type: ignore[misc, type-arg, unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        included = build_data["force_include"]
        if self.target_name == "sdist":
            included |= {str(path): f"library/{path.relative_to(ROOT)}" for path in sources()}
            return
        if version == "editable":
            raise RuntimeError("scdvi has compiled parts, so install it without --editable")

        self._scratch = tempfile.TemporaryDirectory()
        scratch = Path(self._scratch.name)
        # `make wheel` has gathered the parts already.
        parts = Path(os.environ.get("SCDVI_WHEEL_PARTS") or scratch)
        if parts == scratch:
            make = ["make", "-C", str(ROOT), "wheel-parts", f"WHEEL_PARTS={parts}"]
            subprocess.run(make, check=True)
        compile_bridge(scratch / "_bridge.abi3.so")

        for path in [*parts.glob("libscdvi.*"), scratch / "_bridge.abi3.so"]:
            included[str(path)] = f"scdvi/{path.name}"
        for path in [*ROOT.glob("LICENSE-*"), *parts.glob("LICENSE-*")]:
            build_data["extra_metadata"][str(path)] = path.name
        for path in parts.glob("scdvi-ampl"):
            build_data["shared_scripts"][str(path)] = path.name
        system = sysconfig.get_platform().replace("universal2", platform.machine())
        build_data["tag"] = "cp310-abi3-" + re.sub("[-.]", "_", system)
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.target_name != "sdist":
            self._scratch.cleanup()
