"""Timing and tables. Commands take turns within each round, so that drift on a shared
machine hits all of them alike. Figures are medians, after one round of warming up."""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from typing import Iterable


@dataclass
class Cost:
    seconds: float
    mib: float  # the peak of the largest process


def median(costs: list[Cost]) -> Cost:
    return Cost(statistics.median(c.seconds for c in costs), statistics.median(c.mib for c in costs))


class Bench:
    """A scratch directory, which is $W to the commands, and the trees."""

    def __init__(self, root: str, corpus: str, args: argparse.Namespace):
        self.root, self.corpus, self.args = root, corpus, args
        self.work = tempfile.mkdtemp(prefix=".work", dir=root)

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.work)

    def tree(self, name: str) -> str:
        if not os.path.isdir(os.path.join(self.root, name)):
            subprocess.run([self.corpus, self.root, name], check=True, stdout=subprocess.DEVNULL)
        return os.path.join(self.root, name)

    def path(self, name: str) -> str:
        return os.path.join(self.work, name)

    def size(self, name: str) -> int:
        path = self.path(name)
        return size_of(path) if os.path.isdir(path) else os.path.getsize(path)

    def run(self, command: str, cwd: str = "", check: bool = True) -> Cost:
        report = self.path(".peak")
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-q", "-f", "%M", "-o", report, "bash", "-o", "pipefail", "-c", command],
            cwd=cwd or self.work, env=dict(os.environ, W=self.work),
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        )
        seconds = time.perf_counter() - start
        if check and done.returncode != 0:
            raise SystemExit(f"{command} failed:\n{done.stderr.decode(errors='replace')}")
        with open(report) as f:
            return Cost(seconds, int(f.read()) / 1024)

    def race(self, commands: dict[str, str], prepare: str = "", cwd: str = "", rounds: int = 0) -> dict[str, Cost]:
        samples: dict[str, list[Cost]] = {name: [] for name in commands}
        for _ in range((rounds or self.args.rounds) + 1):
            for name, command in commands.items():
                self.run(prepare or ":")
                samples[name].append(self.run(command, cwd))
        return {name: median(costs[1:]) for name, costs in samples.items()}


def files_of(tree: str) -> list[str]:
    paths = (os.path.join(d, name) for d, _, names in os.walk(tree) for name in names)
    return sorted(os.path.relpath(path, tree) for path in paths if not os.path.islink(path))


def size_of(tree: str) -> int:
    return sum(os.path.getsize(os.path.join(tree, name)) for name in files_of(tree))


def table(head: list[str], rows: Iterable[list[str]]) -> None:
    for row in [head, ["---"] * len(head), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)
    print()
