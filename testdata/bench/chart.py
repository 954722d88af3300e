"""Draws size against time as SVG: a panel for packing and one for unpacking each tree."""

import math

PANEL_WIDTH, PANEL_HEIGHT = 320, 230
LEFT, RIGHT, TOP, BOTTOM = 42, 14, 28, 30
OURS, THEIRS, GRID = "#c2410c", "#475569", "#e2e8f0"
TICKS = [m * 10.0**e for e in range(-2, 3) for m in (1, 2, 5)]
LARGEST_SIZE = 60  # percent; plain tar lies off the chart


def text(x: float, y: float, content: str, anchor: str = "start", color: str = THEIRS, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{color}"{extra}>{content}</text>'


def line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line x1="{x1:.0f}" y1="{y1:.0f}" x2="{x2:.0f}" y2="{y2:.0f}" stroke="{GRID}"/>'


def panel(title: str, points: dict[str, tuple[float, float]]) -> list[str]:
    """Draw points, which are sizes in percent and seconds, with time on a log scale."""
    points = {tool: point for tool, point in points.items() if point[0] <= LARGEST_SIZE}
    fastest, slowest = min(s for _, s in points.values()) / 1.8, max(s for _, s in points.values()) * 1.8
    least = 10 * math.floor(min(size for size, _ in points.values()) / 10)
    most = 10 * math.ceil(max(size for size, _ in points.values()) / 10)

    def x_of(seconds: float) -> float:
        return LEFT + (PANEL_WIDTH - LEFT - RIGHT) * math.log(seconds / fastest) / math.log(slowest / fastest)

    def y_of(size: float) -> float:
        return TOP + (PANEL_HEIGHT - TOP - BOTTOM) * (most - size) / (most - least)

    parts = [text(LEFT, 16, title, extra=' font-weight="bold"')]
    for size in range(least, most + 1, 10):
        parts += [line(LEFT, y_of(size), x_of(slowest), y_of(size)), text(LEFT - 4, y_of(size) + 4, f"{size}%", "end")]
    for tick in (t for t in TICKS if fastest <= t <= slowest):
        parts += [line(x_of(tick), TOP, x_of(tick), y_of(least)), text(x_of(tick), y_of(least) + 14, f"{tick:g} s", "middle")]
    taken = [(x_of(s) - 4, x_of(s) + 4, y_of(size) + 4) for size, s in points.values()]
    for tool, (size, seconds) in points.items():
        x, y, color, width = x_of(seconds), y_of(size), OURS if tool.startswith("hzip") else THEIRS, 6.2 * len(tool)
        spots = [(left, y + dy) for dy in (4, -7, 15) for left in (x + 7, x - 7 - width) if LEFT <= left <= PANEL_WIDTH - width]
        free = (s for s in spots if not any(s[0] < b and a < s[0] + width and abs(s[1] - base) < 10 for a, b, base in taken))
        left, base = next(free, spots[0])
        taken.append((left, left + width, base))
        parts += [f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" fill="{color}"/>', text(left, base, tool, color=color)]
    return parts


def draw(name: str, results: dict[str, dict[str, tuple[float, float, float]]]) -> None:
    """Write the chart, given each tool's size in percent and its two times for each tree."""
    width, height = PANEL_WIDTH * len(results), 2 * PANEL_HEIGHT + 20
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
        text(width / 2, height - 8, "Archive size against time. Lower and further left is better.", "middle"),
    ]
    for column, (tree, tools) in enumerate(results.items()):
        for row, verb in enumerate(("pack", "unpack")):
            points = {tool: (figures[0], figures[1 + row]) for tool, figures in tools.items()}
            parts += [f'<g transform="translate({column * PANEL_WIDTH} {row * PANEL_HEIGHT})">', *panel(f"{verb} {tree}", points), "</g>"]
    with open(name, "w") as f:
        f.write("\n".join(parts) + "\n</svg>\n")
