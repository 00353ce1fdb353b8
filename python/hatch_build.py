"""Builds launch with Go, and puts it in the wheel. GOOS and GOARCH choose the platform."""

import os
import shutil
import stat
import struct
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The program is static, so on Linux it suits any C library.
PLATFORM_TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_{macos}_0_x86_64",
    "darwin/arm64": "macosx_{macos}_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class GoBuild(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        system, processor = self.go("env", "GOOS", "GOARCH").split()
        self.scratch = tempfile.TemporaryDirectory()
        name = "meshntf/launch.exe" if system == "windows" else "meshntf/launch"
        if version == "editable":
            program = Path(self.root, "src", name)
        else:
            program = Path(self.scratch.name, name)
            build_data["force_include"][str(program)] = name
        self.go("build", "-ldflags=-s -w", "-o", str(program), "./cmd/launch")

        tag = PLATFORM_TAGS.get(f"{system}/{processor}")
        if tag and system == "darwin":
            tag = tag.format(macos=oldest_macos(program))
        if tag:
            build_data["tag"] = f"py3-none-{tag}"
        build_data["infer_tag"] = tag is None
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
        mark_executable(artifact_path, "meshntf/launch")

    def go(self, *arguments: str) -> str:
        module = Path(self.root).parent
        if not (module / "go.mod").exists():
            raise RuntimeError("meshntf is built from the whole repository: install its folder python/, or a wheel")
        if not shutil.which("go"):
            raise RuntimeError("building meshntf needs Go on the PATH; a wheel needs none")
        environment = os.environ | {"CGO_ENABLED": "0"}
        return subprocess.check_output(["go", *arguments], cwd=module, env=environment, text=True)


def oldest_macos(program: Path) -> int:
    """Return the major version that a Mach-O program needs. Go's linker records the oldest that its release supports."""
    header_bytes = 32
    build_version = 0x32  # LC_BUILD_VERSION
    content = program.read_bytes()
    (commands,) = struct.unpack_from("<I", content, 16)
    offset = header_bytes
    for _ in range(commands):
        kind, size, _platform, oldest = struct.unpack_from("<4I", content, offset)
        if kind == build_version:
            return int(oldest >> 16)
        offset += size
    raise RuntimeError(f"{program} does not say which macOS it needs")


def mark_executable(wheel: str, name: str) -> None:
    """A member's mode is that of its file, and on Windows no file has Unix's."""
    unix = 3
    with zipfile.ZipFile(wheel, "a") as archive:
        for member in archive.infolist():
            if member.filename == name:
                member.create_system = unix
                member.external_attr = (stat.S_IFREG | 0o755) << 16
        archive.comment = b""  # setting it has the list of members, where modes are, written again
