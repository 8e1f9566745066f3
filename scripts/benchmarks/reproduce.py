"""Time ``uavlib reproduce`` on two commits, in turn, with nothing cached or compiled."""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def seconds(commit: str, options: list[str]) -> float:
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        environment, began = os.environ | {"PYTHONPATH": folder}, time.perf_counter()
        command = [sys.executable, "-m", "uavlib", "reproduce", *options]
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", help="a commit")
    parser.add_argument("new", nargs="?", default="HEAD", help="another (default: HEAD)")
    parser.add_argument("--rounds", type=int, default=3, help="a machine's speed drifts, so one says little")
    parser.add_argument("--paper", action="store_true", help="run only the paper's notebooks")
    args = parser.parse_args()
    options = ["--only", "paper"] * args.paper
    ratios = []
    for _ in range(max(args.rounds, 1)):
        new_s, old_s = seconds(args.new, options), seconds(args.old, options)
        ratios.append(old_s / new_s)
        print(f"{args.old}: {old_s:.0f} s; {args.new}: {new_s:.0f} s; ratio {ratios[-1]:.2f}", flush=True)
    print(f"In the median, {args.new} is {statistics.median(ratios):.1f} times as fast")
