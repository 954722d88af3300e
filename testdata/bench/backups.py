"""Backups."""

import os
import random
import time

from harness import Bench, Cost, files_of, median, table

ENVIRONMENT = (
    'export BORG_BASE_DIR="$W/cache" BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes '
    'RESTIC_PASSWORD=benchmark RESTIC_CACHE_DIR="$W/cache"; '
)
# How to set up, back up and restore. Setting up is not timed.
TOOLS = {
    "hzip": (":", "hzip backup data repo", "hzip unpack repo out"),
    "hzip -2": (":", "hzip backup --level 2 data repo", "hzip unpack repo out"),
    "borg": ("borg init -e none repo", "borg create repo::{n} data", "mkdir out; cd out; borg extract ../repo::{n}"),
    "restic": ("restic init -r repo", "restic -r repo backup data", "restic -r repo restore latest --target out"),
}
RENAMED_FILES = 4000


def directory_to_rename(tree: str) -> str:
    tops = [name for name in os.listdir(tree) if os.path.isdir(os.path.join(tree, name))]
    return min(tops, key=lambda name: abs(len(files_of(os.path.join(tree, name))) - RENAMED_FILES))


def one_history(bench: Bench, tool: str, renamed: str, check: bool) -> tuple[list[Cost], list[int]]:
    """Return the cost of a first backup, an unchanged one and a restore, and the growth at each step."""
    set_up, back_up, restore = TOOLS[tool]
    bench.run(f'rm -rf repo cache out data; cp -a {bench.tree("src")} data; cp {bench.tree("text")}/gcide.txt data/large')
    bench.run(ENVIRONMENT + set_up)
    time.sleep(2.5)  # every tool reads again what is stamped too near a backup
    costs, sizes = [], [0]

    def step() -> Cost:
        cost = bench.run(ENVIRONMENT + back_up.format(n=len(sizes)))
        sizes.append(bench.size("repo"))
        return cost

    costs += [step(), step(), bench.run(ENVIRONMENT + restore.format(n=2))]
    if check:
        bench.run("diff -rq --no-dereference data out/data >&2")
        with open(bench.path("data/large"), "r+b") as f:
            content = f.read()
            f.seek(len(content) // 2)
            f.write(random.Random(1).randbytes(100) + content[len(content) // 2:])
        step()
        os.rename(bench.path(f"data/{renamed}"), bench.path(f"data/{renamed}-renamed"))
        step()
    return costs, [after - before for before, after in zip(sizes, sizes[1:])]


def beside_peers(bench: Bench) -> None:
    renamed = directory_to_rename(bench.tree("src"))
    growth = {tool: one_history(bench, tool, renamed, True)[1] for tool in TOOLS}
    rounds = [{tool: one_history(bench, tool, renamed, False)[0] for tool in TOOLS} for _ in range(bench.args.rounds)]
    count = len(files_of(os.path.join(bench.tree("src"), renamed)))
    table(["", *TOOLS], [
        *([f"{name}, s", *(f"{median([r[tool][i] for r in rounds]).seconds:.2f}" for tool in TOOLS)]
          for i, name in enumerate(("First backup", "Unchanged backup", "Restore"))),
        ["Size of the first backup, MB", *(f"{growth[tool][0] / 1e6:.1f}" for tool in TOOLS)],
        *([f"Growth {name}, KiB", *(f"{growth[tool][i] / 1024:.1f}" for tool in TOOLS)]
          for i, name in enumerate(("with nothing changed", "for 100 bytes inserted", f"for renaming {count:,} files"), 1)),
    ])


def many_snapshots(bench: Bench) -> None:
    """Each snapshot changes one file."""
    bench.run(f'cp -a {bench.tree("src")} data; sleep 1')
    add = "date +%N >data/changed; hzip backup data"
    bench.run(f"for _ in $(seq 10); do {add} 10.hz; done; cp 10.hz 1000.hz; for _ in $(seq 990); do {add} 1000.hz; done")
    counts = ("10", "1000")
    opening = bench.race({n: f"hzip cat {n}.hz data/changed" for n in counts}, rounds=4 * bench.args.rounds)
    adding = bench.race({n: f"{add} {n}.hz" for n in counts})
    table(["snapshots", "read a file of the latest, ms", "add one, ms"],
          ([f"{int(n):,}", f"{opening[n].seconds * 1000:.1f}", f"{adding[n].seconds * 1000:.0f}"] for n in counts))


def memory_per_chunk(bench: Bench) -> None:
    """Each small file is a chunk. They are removed before the backup that is measured."""
    batch, peaks = 100_000, {}
    for step in range(1, 11):
        bench.run(f"mkdir data; seq {step * batch} {(step + 1) * batch - 1} | split -l 1 -a 5 - data/; hzip backup data a.hz; rm -r data")
        if step % 5 == 0:
            bench.run("mkdir data; hzip backup data a.hz; date +%N >data/new")
            peaks[step * batch] = bench.run("hzip backup data a.hz").mib
            bench.run("rm -r data")
    table(["chunks stored", "peak MiB of a backup", "bytes per chunk"], ([f"{n:,}", f"{mib:.0f}", f"{mib * 2**20 / n:.0f}"] for n, mib in peaks.items()))
