"""Time ``uavlib reproduce`` on two commits, one after the other, with nothing cached or compiled."""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def seconds(commit: str) -> float:
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        environment, began = os.environ | {"PYTHONPATH": folder}, time.perf_counter()
        subprocess.run([sys.executable, "-m", "uavlib", "reproduce"], cwd=folder, env=environment, check=True)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", help="a commit")
    parser.add_argument("new", nargs="?", default="HEAD", help="another (default: HEAD)")
    args = parser.parse_args()
    new_s, old_s = seconds(args.new), seconds(args.old)
    print(f"{args.old}: {old_s:.0f} s; {args.new}: {new_s:.0f} s, which is {old_s / new_s:.1f} times as fast")


if __name__ == "__main__":
    main()
