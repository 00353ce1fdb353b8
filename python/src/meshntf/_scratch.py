"""The temporary folder of one call."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

# A signal's handler cannot be set from a thread, and none runs at SIGKILL. So a process stands by, as in multiprocessing.
SWEEPER = """
import signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.stdin.buffer.read()
import shutil
shutil.rmtree(sys.argv[1], ignore_errors=True)
"""


class Scratch(contextlib.ExitStack):
    """A folder that is removed on leaving it. If Python is killed, that happens once all who have its holds have ended."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="meshntf-")))
        self.holds: tuple[int, ...] = ()
        # Windows passes on no descriptors, and a frozen program is no interpreter.
        if sys.platform != "win32" and not hasattr(sys, "frozen"):
            command = [sys.executable, "-I", "-S", "-c", SWEEPER, str(self.folder)]
            sweeper = self.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))
            self.callback(sweeper.kill)
            assert sweeper.stdin is not None
            self.holds = (sweeper.stdin.fileno(),)

    def __truediv__(self, name: str) -> Path:
        return self.folder / name
