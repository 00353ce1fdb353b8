"""Builds a wheel for each platform, on any of them. It needs Go and pip."""

import argparse
import itertools
import os
import subprocess
import sys
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", default="dist", help="the folder for the wheels (default dist)")
    output = parser.parse_args().output

    package = Path(__file__).resolve().parent
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", output, str(package)]
    # These wheels are passed on, so they leave out this machine's paths.
    go_flags = os.environ.get("GOFLAGS", "") + " -trimpath"
    for system, processor in itertools.product(["linux", "darwin", "windows"], ["amd64", "arm64"]):
        print(f"Building for {system}/{processor}", flush=True)
        subprocess.run(command, env=os.environ | {"GOOS": system, "GOARCH": processor, "GOFLAGS": go_flags}, check=True)


if __name__ == "__main__":
    main()
