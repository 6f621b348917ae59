"""Latency against load, as SVG, on a logarithmic scale."""

from math import ceil, floor, log10

WIDTH, HEIGHT = 640, 340
LEFT, RIGHT, TOP, BOTTOM = 64, 580, 20, 290
SERIES = {"p50_ms": "#2a7ab0", "p99_ms": "#c77700", "p99.9_ms": "#b0413e"}


def latency_svg(points: list[dict[str, float]]) -> str:
    rate_max = max(point["calls_per_second"] for point in points)
    values = [point[name] for point in points for name in SERIES]
    low, high = floor(log10(min(values))), ceil(log10(max(values)) + 0.01)

    def x(rate: float) -> int:
        return round(LEFT + (RIGHT - LEFT) * rate / rate_max)

    def y(milliseconds: float) -> int:
        return round(BOTTOM - (BOTTOM - TOP) * (log10(milliseconds) - low) / (high - low))

    def label(left: int, top: int, text: str, anchor: str, colour: str = "#444") -> str:
        return f'<text x="{left}" y="{top}" text-anchor="{anchor}" fill="{colour}">{text}</text>'

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>']
    for power in range(low, high + 1):
        top = y(10**power)
        parts.append(f'<path d="M{LEFT} {top}H{RIGHT}" stroke="#ddd"/>')
        parts.append(label(LEFT - 8, top + 4, f"{10**power:g} ms", "end"))
    for point in points:
        rate = point["calls_per_second"]
        parts.append(label(x(rate), BOTTOM + 18, f"{rate:,.0f}", "middle"))
    parts.append(label((LEFT + RIGHT) // 2, BOTTOM + 40, "calls a second", "middle"))
    top = HEIGHT
    for name, colour in SERIES.items():
        top = min(y(points[-1][name]) + 4, top - 14)  # above the name before it
        line = " ".join(f"{x(point['calls_per_second'])},{y(point[name])}" for point in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(label(RIGHT + 8, top, name[:-3], "start", colour))
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="12"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])
