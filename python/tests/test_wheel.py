import importlib.util
import struct
import zipfile
from pathlib import Path

import pytest


@pytest.fixture
def hook(repository):
    pytest.importorskip("hatchling")
    spec = importlib.util.spec_from_file_location("hatch_build", repository / "python/hatch_build.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_launch_is_executable_in_a_wheel_from_windows(hook):
    with zipfile.ZipFile("x.whl", "w") as wheel:
        for name in "meshntf/launch", "meshntf/__init__.py":
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            member.external_attr = 0o100644 << 16
            wheel.writestr(member, name)
    hook.mark_executable("x.whl", "meshntf/launch")
    with zipfile.ZipFile("x.whl") as wheel:
        assert [(m.create_system, m.external_attr >> 16) for m in wheel.infolist()] == [(3, 0o100755), (0, 0o100644)]
        assert wheel.read("meshntf/launch") == b"meshntf/launch"


def test_the_macos_tag_is_that_which_the_program_needs(hook):
    header = struct.pack("<8I", 0xFEEDFACF, 0, 0, 2, 2, 48, 0, 0)
    other = struct.pack("<6I", 0x1B, 24, 0, 0, 0, 0)
    build_version = struct.pack("<6I", 0x32, 24, 1, 13 << 16, 26 << 16, 0)
    Path("launch").write_bytes(header + other + build_version)
    assert hook.oldest_macos(Path("launch")) == 13
