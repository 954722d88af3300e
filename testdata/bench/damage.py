"""The share of files that each tool restores exactly after the same damage."""

import filecmp
import random
from typing import Callable

from harness import Bench, files_of, table

# How to pack, and the best that the tool's own commands can do with the file `broken`.
TOOLS = {
    "hzip": ("hzip pack . $W/a", "hzip unpack broken out"),
    "hzip, 5% parity": ("hzip pack --recovery 5% . $W/a", "hzip repair broken mended; hzip unpack mended out"),
    "tar+zstd": ("tar -cf - . | zstd -q >$W/a", "zstd -dc <broken | tar -xf - --ignore-zeros -C out"),
    "zip": ("zip -qry $W/a.zip .; mv $W/a.zip $W/a", "unzip -qo broken -d out"),
}
KIB, MIB = 1 << 10, 1 << 20


def flip(count: int) -> Callable[[bytearray], None]:
    def harm(data: bytearray) -> None:
        places = random.Random(1)
        for _ in range(count):
            data[int(places.random() * len(data))] ^= 0x10
    return harm


def zero(*spans: tuple[float, int]) -> Callable[[bytearray], None]:
    def harm(data: bytearray) -> None:
        for share, length in spans:
            start = int(share * (len(data) - length))
            data[start:start + length] = bytes(length)
    return harm


def cut(data: bytearray) -> None:
    del data[len(data) * 99 // 100:]


HARMS = {
    "One flipped byte": flip(1),
    "Ten flipped bytes": flip(10),
    "1 MiB zeroed in the middle": zero((0.5, MIB)),
    "First 4 KiB zeroed": zero((0, 4 * KIB)),
    "First and last 4 KiB zeroed": zero((0, 4 * KIB), (1, 4 * KIB)),
    "Last 1% cut off": cut,
}


def recovered(bench: Bench) -> None:
    tree = bench.tree("src")
    names, shares = files_of(tree), {name: [] for name in HARMS}
    for pack, restore in TOOLS.values():
        bench.run("rm -f $W/a; " + pack, tree)
        for name, harm in HARMS.items():
            bench.run("rm -rf out mended; mkdir out")
            with open(bench.path("a"), "rb") as f:
                data = bytearray(f.read())
            harm(data)
            with open(bench.path("broken"), "wb") as f:
                f.write(data)
            bench.run(restore, check=False)
            filecmp.clear_cache()
            right, wrong, _ = filecmp.cmpfiles(tree, bench.path("out"), names, shallow=False)
            shares[name].append(f"{100 * len(right) / len(names):.2f}%" + (f" ({len(wrong)} wrong)" if wrong else ""))
    table(["", *TOOLS], ([name, *row] for name, row in shares.items()))
