"""Builds launch with Go, and puts it in the wheel. GOOS and GOARCH choose the platform."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The program is static, so on Linux it suits any C library. Go needs macOS 12.
PLATFORM_TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class GoBuild(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        system, processor = self.go("env", "GOOS", "GOARCH").split()
        tag = PLATFORM_TAGS.get(f"{system}/{processor}")
        if tag:
            build_data["tag"] = f"py3-none-{tag}"
        build_data["infer_tag"] = tag is None
        build_data["pure_python"] = False

        self.scratch = tempfile.TemporaryDirectory()
        name = "meshntf/launch.exe" if system == "windows" else "meshntf/launch"
        if version == "editable":
            program = Path(self.root, "src", name)
        else:
            program = Path(self.scratch.name, name)
            build_data["force_include"][str(program)] = name
        self.go("build", "-ldflags=-s -w", "-o", str(program), "./cmd/launch")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

    def go(self, *arguments: str) -> str:
        module = Path(self.root).parent
        if not (module / "go.mod").exists():
            raise RuntimeError("meshntf is built from the whole repository: install its folder python/, or a wheel")
        if not shutil.which("go"):
            raise RuntimeError("building meshntf needs Go on the PATH; a wheel needs none")
        environment = os.environ | {"CGO_ENABLED": "0"}
        return subprocess.check_output(["go", *arguments], cwd=module, env=environment, text=True)
