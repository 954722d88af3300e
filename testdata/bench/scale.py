"""Time and memory at many files, under a low limit on open files."""

import os

from harness import Bench, table

# Directories, and files in each.
SHAPES = {"100,000 files": (100, 1000), "1,000,000 files": (1000, 1000), "500,000 in one directory": (1, 500_000)}
COMMANDS = {"pack": "pack data a.hz", "backup": "backup data b.hz", "verify": "verify a.hz", "unpack": "unpack a.hz out"}


def fill(root: str, directories: int, files: int) -> None:
    """One file in ten has content: a tmpfs spends a page on each that does."""
    for d in range(directories):
        os.makedirs(f"{root}/directory{d}")
        for f in range(files):
            with open(f"{root}/directory{d}/some-file-{f}.txt", "w") as file:
                file.write(f"file {f} of directory {d}\n" if f % 10 == 0 else "")


def costs(bench: Bench) -> list[str]:
    row = []
    for command in COMMANDS.values():
        if command.startswith("unpack"):
            bench.run("rm -r data")  # makes room
        cost = bench.run(f"ulimit -n 64; hzip {command}")
        row.append(f"{cost.seconds:.1f} s, {cost.mib:.0f} MiB")
    bench.run("rm -r out a.hz b.hz")
    return row


def many_files(bench: Bench) -> None:
    rows = []
    for name, shape in SHAPES.items():
        fill(bench.path("data"), *shape)
        rows.append([name, *costs(bench)])
    bench.run(f'mkdir data; for _ in $(seq 56); do cat {bench.tree("text")}/*; done | head -c 4400M >data/large; echo small >data/next', check=False)
    rows.append([f"One file of {bench.size('data') / 2**30:.1f} GiB", *costs(bench)])
    table(["", *COMMANDS], rows)
