"""Runs the program launch."""

import contextlib
import csv
import functools
import io
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, TypeGuard

import numpy as np

from ._scratch import Scratch

PROGRAM = str(Path(__file__).with_name("launch.exe" if sys.platform == "win32" else "launch"))
EXIT_INVALID = 2
EXIT_INTERRUPTED = 130
ERROR_PREFIX = "launch: "


def main() -> None:
    """Be the command launch."""
    command = [PROGRAM, *sys.argv[1:]]
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)  # the console interrupts launch too
        sys.exit(subprocess.call(command))
    os.execv(PROGRAM, command)


def run(command: str, options: Mapping[str, Any], scratch: Scratch, *arguments: str) -> Path:
    """Run a command with a flag for each option, and return a file in scratch that has what it printed."""
    flags = [flag for name, value in options.items() if name != "quiet" for flag in as_flags(command, name, value)]
    printed = scratch / "printed"
    # launch shares this process's group, so Ctrl-C reaches it whichever thread waits for it.
    with (
        printed.open("wb") as out,
        subprocess.Popen(
            [PROGRAM, command, *flags, "--", *arguments],
            env=os.environ | {"MESHNTF_STOP_ON_INPUT": "1"},  # its input also ends if this process is killed
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=subprocess.PIPE,
            pass_fds=scratch.holds,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        assert process.stderr is not None
        try:
            error = relay(process.stderr, quiet=options.get("quiet", False))
            process.wait()
        except BaseException:
            stop(process)
            raise
    if process.returncode == 0:
        return printed
    # A crash of a Go program has the same exit code as bad input.
    is_invalid = process.returncode == EXIT_INVALID and error.startswith(ERROR_PREFIX)
    message = error.removeprefix(ERROR_PREFIX).replace(f"{scratch.folder}{os.sep}", "").strip()
    if is_invalid:
        raise ValueError(message)
    if process.returncode in (EXIT_INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt(message)
    raise RuntimeError(message or f"launch ended with the code {process.returncode}")


def relay(log: IO[str], quiet: bool) -> str:
    """Show progress, and return any error."""
    for line in log:
        if line.startswith((ERROR_PREFIX, "panic: ", "fatal error: ")):
            return line + log.read()
        if not quiet and not line.startswith("Warning: "):  # those become Python's warnings
            print(line, end="", file=sys.stderr, flush=True)
    return ""


def stop(process: "subprocess.Popen[str]") -> None:
    """Interrupt launch and wait for it. Another Ctrl-C kills it."""
    assert process.stdin is not None and process.stderr is not None
    try:
        # A second signal would end launch before it cancels a cluster's job, and Ctrl-C may have sent it one.
        with contextlib.suppress(OSError):  # it has ended
            os.write(process.stdin.fileno(), b"\n")
        for line in process.stderr:
            # Such as that a job is still running on a cluster.
            if line.startswith(ERROR_PREFIX) and not line.startswith(f"{ERROR_PREFIX}interrupted"):
                print(line, end="", file=sys.stderr)
    finally:
        process.kill()
        process.wait()


def as_flags(command: str, keyword: str, value: object) -> list[str]:
    name = keyword.replace("_", "-")
    if value is None:
        return []
    if isinstance(value, Mapping):
        value = [f"{as_text(key)}={as_text(item)}" for key, item in value.items()]
    if is_sequence(value) and name in repeatable_flags(command):
        return [f"--{name}={as_text(item)}" for item in value]
    return [f"--{name}={as_text(value)}"]


def is_sequence(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes, os.PathLike))


def as_text(value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if not is_sequence(value):
        return str(value)
    line = io.StringIO()
    csv.writer(line).writerow(map(as_text, value))
    return line.getvalue().removesuffix("\r\n")


@functools.cache
def repeatable_flags(command: str) -> set[str]:
    """Ask launch which flags are given once for each item. The others take items joined by commas."""
    manual = subprocess.check_output([PROGRAM, command, "--help"], encoding="utf-8")
    entries = re.split(r"^  --", manual, flags=re.MULTILINE)[1:]
    return {entry.split()[0] for entry in entries if re.search(r"may\s+repeat", entry)}
