"""Line and bar charts as inline SVG. The page's style sheet colours them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mapper.report.markup import shortened, tag

WIDTH, HEIGHT = 520, 280
LEFT, RIGHT, TOP, BOTTOM = 56, WIDTH - 16, 10, HEIGHT - 42
WIDE = 1080  # of a chart that takes a whole row of the page
LABEL_HEIGHT = 100  # pixels below the axis, for the names of categories
LABEL_LENGTH, LABEL_TAIL = 12, 6  # a shortened name keeps its end, where similar names differ
TICKS = 6
MAX_DOTTED_POINTS = 50  # the points of a longer line get no dots
MAX_DOTTED_LINES = 16
MAX_AXIS_LABELS = 26
MAX_BAR_WIDTH = 48
BAR_SHARE = 0.8  # of a category's width; the rest is the gap to the next
MAX_TOOLTIPS = 2000  # a chart with more bars has none

Scale = Callable[[float], float]


class Series(NamedTuple):
    label: str
    classes: str
    points: Sequence[tuple[float, float]]
    sets_axes: bool = True  # if False, the axes ignore this series, and it is clipped to them


def line_chart(lines: Sequence[Series], x_title: str, y_title: str) -> Element:
    xs, ys = zip(*(point for line in lines if line.sets_axes for point in line.points))
    x_ticks, y_ticks = _ticks(min(xs), max(max(xs), min(xs) + 1), 1), _ticks(0, max(ys) or 1, 0)
    x_of = _scale(x_ticks[0], x_ticks[-1], LEFT, RIGHT)
    svg, y_of = _frame(HEIGHT, y_ticks, x_title, y_title)
    svg.extend(tag("text", f"{x:,g}", x=x_of(x), y=BOTTOM + 16, text_anchor="middle") for x in x_ticks)
    svg.append(tag("text", x_title, x=(LEFT + RIGHT) / 2, y=HEIGHT - 6, text_anchor="middle"))
    for line in lines:
        points = [(x, y) for x, y in line.points if x_ticks[0] <= x <= x_ticks[-1]]
        path = " ".join(f"{x_of(x):.1f},{y_of(y):.1f}" for x, y in points)
        classes = line.classes if line.sets_axes else f"{line.classes} sparse"
        group = tag("g", tag("title", line.label), tag("polyline", points=path), class_=classes)
        if len(points) == 1 or (len(points) <= MAX_DOTTED_POINTS and len(lines) <= MAX_DOTTED_LINES):
            for x, y in points:
                tip = tag("title", f"{line.label}: {y:,.4g} at {x}")
                group.append(tag("circle", tip, cx=x_of(x), cy=y_of(y), r=2.5))
        svg.append(group)
    return svg


def bar_chart(series: Sequence[Series], x_title: str, y_title: str, categories: Sequence[str]) -> Element:
    """x is an index into `categories`, and each has a bar of every series."""
    y_ticks = _ticks(0, max(y for bars in series for _, y in bars.points) or 1, 0)
    x_of = _scale(-0.5, len(categories) - 0.5, LEFT, RIGHT)
    svg, y_of = _frame(BOTTOM + LABEL_HEIGHT, y_ticks, x_title, y_title)
    svg.extend(_category_labels(categories, x_of))
    width = min(BAR_SHARE * (x_of(1) - x_of(0)) / len(series), MAX_BAR_WIDTH)
    has_tips = len(series) * len(categories) <= MAX_TOOLTIPS
    for number, bars in enumerate(series):
        group = tag("g", tag("title", bars.label), class_=bars.classes)
        for x, y in bars.points:
            tip = [tag("title", f"{bars.label}: {y:,.4g} at {categories[int(x)]}")] if has_tips else []
            left = x_of(x) + (number - len(series) / 2) * width
            size = {"width": f"{width:.3g}", "height": BOTTOM - y_of(y)}
            group.append(tag("rect", *tip, x=f"{left:.3f}", y=y_of(y), **size))
        svg.append(group)
    return svg


def log_chart(
    lines: Sequence[Series], x_title: str, y_title: str, categories: Sequence[str], shaded: Sequence[int]
) -> Element:
    """A wide chart of values by category. Its axis rises tenfold at each step, and its foot stands for 0."""

    def level(value: float) -> float:
        return value if value < 1 else 1 + math.log10(value)

    ticks = range(math.ceil(max(level(y) for line in lines for _, y in line.points) or 1) + 1)
    labels = [_power_of_ten(tick - 1) if tick else "0" for tick in ticks]
    svg, y_of = _frame(BOTTOM + LABEL_HEIGHT, ticks, x_title, y_title, labels, WIDE)
    x_of = _scale(-0.5, len(categories) - 0.5, LEFT, RIGHT + WIDE - WIDTH)
    svg.extend(_category_labels(categories, x_of, MAX_AXIS_LABELS * WIDE // WIDTH))
    size = {"y": TOP, "width": max(x_of(1) - x_of(0), 1.0), "height": BOTTOM - TOP}
    svg.extend(
        tag("rect", tag("title", categories[x]), x=x_of(x - 0.5), class_="low", **size) for x in shaded
    )
    has_dots = len(lines) * len(categories) <= MAX_TOOLTIPS or len(categories) == 1
    for line in lines:
        path = " ".join(f"{x_of(x):.1f},{y_of(level(y)):.1f}" for x, y in line.points)
        group = tag("g", tag("title", line.label), tag("polyline", points=path), class_=line.classes)
        for x, y in line.points if has_dots else ():
            tip = tag("title", f"{line.label}: {y:,.1f} at {categories[int(x)]}")
            group.append(tag("circle", tip, cx=x_of(x), cy=y_of(level(y)), r=2.5))
        svg.append(group)
    return svg


def _power_of_ten(power: int) -> str:
    """Short enough for the axis: 100, 1k, 10k, 1M."""
    return f"{10 ** (power % 3)}{['', *'kMGTPE'][power // 3]}"


def _frame(
    height: int,
    y_ticks: Sequence[float],
    x_title: str,
    y_title: str,
    labels: Sequence[str] = (),
    width: int = WIDTH,
) -> tuple[Element, Scale]:
    """An SVG element with the y axis drawn, and a function from values to pixels, clamped at the top."""
    y_of = _scale(0, y_ticks[-1], BOTTOM, TOP)
    svg = tag("svg", viewBox=f"0 0 {width} {height}", role="img", aria_label=f"{y_title} by {x_title}")
    for y, label in zip(y_ticks, labels or [f"{y:,g}" for y in y_ticks]):
        svg.append(tag("line", x1=LEFT, x2=RIGHT + width - WIDTH, y1=y_of(y), y2=y_of(y), class_="grid"))
        svg.append(tag("text", label, x=LEFT - 6, y=y_of(y) + 4, text_anchor="end"))
    turn = f"translate(12 {(TOP + BOTTOM) / 2}) rotate(-90)"
    svg.append(tag("text", y_title, transform=turn, text_anchor="middle"))
    return svg, lambda y: y_of(min(y, y_ticks[-1]))


def _category_labels(
    categories: Sequence[str], x_of: Scale, most: int = MAX_AXIS_LABELS
) -> Iterator[Element]:
    for at in range(0, len(categories), math.ceil(len(categories) / most)):
        place = f"translate({x_of(at) + 3:.1f} {BOTTOM + 11}) rotate(-60)"
        text, tip = shortened(categories[at], LABEL_LENGTH, LABEL_TAIL), tag("title", categories[at])
        yield tag("text", text, tip, transform=place, text_anchor="end")


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (value - low) / (high - low) * (end - start)


def _ticks(low: float, high: float, least_step: float) -> list[float]:
    """Round numbers that enclose the range."""
    rough = max((high - low) / TICKS, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [number * step for number in range(math.floor(low / step), math.ceil(high / step) + 1)]
