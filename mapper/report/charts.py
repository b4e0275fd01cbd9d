"""Line charts as inline SVG. The page's style sheet colours them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mapper.report.markup import shortened, tag

WIDTH, HEIGHT = 520, 280
LEFT, RIGHT, TOP, BOTTOM = 56, WIDTH - 16, 10, HEIGHT - 42
NAME_ROOM = 70  # below the axis, for categories
TICKS = 6
MAX_MARKED = 50  # the points of a longer line get no dots
MAX_MARKED_LINES = 16
MAX_NAMED = 26  # categories along the axis


class Line(NamedTuple):
    label: str
    classes: str
    points: Sequence[tuple[float, float]]


def chart(lines: Sequence[Line], x_title: str, y_title: str, categories: Sequence[str] = ()) -> Element:
    """With `categories`, x is an index into them."""
    xs, ys = zip(*(point for line in lines for point in line.points))
    x_ticks, y_ticks = _ticks(min(xs), max(max(xs), min(xs) + 1), 1), _ticks(0, max(ys) or 1, 0)
    x_of = _scale(*((-0.5, len(categories) - 0.5) if categories else (x_ticks[0], x_ticks[-1])), LEFT, RIGHT)
    y_of = _scale(0, y_ticks[-1], BOTTOM, TOP)
    label = f"{y_title} by {x_title}"
    height = HEIGHT + (NAME_ROOM if categories else 0)
    svg = tag("svg", viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=label)
    for y in y_ticks:
        svg.append(tag("line", x1=LEFT, x2=RIGHT, y1=y_of(y), y2=y_of(y), class_="grid"))
        svg.append(tag("text", f"{y:,g}", x=LEFT - 6, y=y_of(y) + 4, text_anchor="end"))
    if categories:
        svg.extend(_category_labels(categories, x_of))
    else:
        svg.extend(tag("text", f"{x:,g}", x=x_of(x), y=BOTTOM + 16, text_anchor="middle") for x in x_ticks)
        svg.append(tag("text", x_title, x=(LEFT + RIGHT) / 2, y=HEIGHT - 6, text_anchor="middle"))
    turn = f"translate(12 {(TOP + BOTTOM) / 2}) rotate(-90)"
    svg.append(tag("text", y_title, transform=turn, text_anchor="middle"))
    for line in lines:
        path = " ".join(f"{x_of(x):.1f},{y_of(y):.1f}" for x, y in line.points)
        group = tag("g", tag("title", line.label), tag("polyline", points=path), class_=line.classes)
        if len(line.points) == 1 or (len(line.points) <= MAX_MARKED and len(lines) <= MAX_MARKED_LINES):
            for x, y in line.points:
                tip = tag("title", f"{line.label}: {y:,.4g} at {categories[int(x)] if categories else x}")
                group.append(tag("circle", tip, cx=x_of(x), cy=y_of(y), r=2.5))
        svg.append(group)
    return svg


def _category_labels(categories: Sequence[str], x_of: Callable[[float], float]) -> Iterator[Element]:
    for at in range(0, len(categories), math.ceil(len(categories) / MAX_NAMED)):
        place = f"translate({x_of(at) + 3:.1f} {BOTTOM + 11}) rotate(-60)"
        name = categories[at]
        yield tag("text", shortened(name, 12), tag("title", name), transform=place, text_anchor="end")


def _scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    return lambda value: start + (value - low) / (high - low) * (end - start)


def _ticks(low: float, high: float, least_step: float) -> list[float]:
    """Round numbers that enclose the range."""
    rough = max((high - low) / TICKS, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [number * step for number in range(math.floor(low / step), math.ceil(high / step) + 1)]
