"""A pair and the paths between its ends, as an SVG picture. Labels are only ever text in it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.output.destination import check_destination
from dirlp_gpu.support.notices import printable

_LETTER, _PADDING, _BOX_HEIGHT, _ROW, _GAP, _MARGIN, _TOP = 8.5, 12, 30, 54, 90, 20, 130  # pixels
_LONGEST = 28  # letters of a label
_INK, _ACCENT, _PALE = "#333333", "#b3400c", "#f1f3f6"
_NO_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")

Path = tuple[Sequence[object], Sequence[bool]]  # the labels between both ends, and whether each link runs forwards


class _Box(NamedTuple):
    label: str
    x: float  # of its centre
    y: float

    @property
    def half(self) -> float:
        return _width(self.label) / 2


def check_picture(address: str, inputs: Iterable[str | None]) -> None:
    if not address.lower().endswith(".svg"):
        raise InputError(f"{address}: the picture is a drawing for a browser; end its name in .svg")
    check_destination(address, inputs)


def write_picture(address: str, source: object, target: object, caption: str, paths: Sequence[Path]) -> None:
    with storage.writing(address) as file:
        file.write("\n".join(_parts(str(source), str(target), caption, paths)).encode())


def _shown(label: str) -> str:
    label = printable(label)
    return label if len(label) <= _LONGEST else f"{label[: _LONGEST // 2]}…{label[1 - _LONGEST // 2 :]}"


def _width(label: str) -> float:
    from rich.cells import cell_len

    return _LETTER * cell_len(_shown(label)) + 2 * _PADDING


def _safe(text: str) -> str:
    return escape(_NO_XML.sub("\ufffd", printable(text)))


def _parts(source: str, target: str, caption: str, paths: Sequence[Path]) -> Iterator[str]:
    """Each path has a row between the two ends. The pair itself is the dashed arrow above them."""
    column = max((_width(str(label)) for middle, _ in paths for label in middle), default=0) + _GAP
    columns = max((len(middle) for middle, _ in paths), default=0)
    left, middle_y = _MARGIN + _width(source) + _GAP / 2, _TOP + _ROW * max(len(paths) - 1, 0) / 2
    inner = max(columns * column, _LETTER * len(caption) - _width(source) - _width(target), 2 * _GAP)
    first = _Box(source, _MARGIN + _width(source) / 2, middle_y)
    last = _Box(target, left + inner + _GAP / 2 + _width(target) / 2, middle_y)
    width, height = last.x + last.half + _MARGIN, 2 * middle_y - _TOP + _ROW + _MARGIN
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="sans-serif" font-size="14" text-anchor="middle">'
        '<rect width="100%" height="100%" fill="white"/>'
    )
    corners = (first.x, middle_y - _BOX_HEIGHT / 2), (first.x, 60), (last.x, 60), (last.x, middle_y - _BOX_HEIGHT / 2)
    yield _arrow(corners, _ACCENT, 'stroke-dasharray="6 4"')
    yield f'<text x="{width / 2:.0f}" y="48" fill="{_ACCENT}">{_safe(caption)}</text>'
    for row, (labels, forward) in enumerate(paths):
        y, step = _TOP + _ROW * row, inner / max(len(labels), 1)
        boxes = [_Box(str(label), left + step * (place + 0.5), y) for place, label in enumerate(labels)]
        at_ends = middle_y + (y - middle_y) * min(0.2, (_BOX_HEIGHT - 4) / (_ROW * len(paths)))
        for (one, other), ahead in zip(pairwise([first, *boxes, last]), forward, strict=True):
            start = [(one.x + one.half, at_ends), (left, y)] if one is first else [(one.x + one.half, y)]
            stop = (
                [(left + inner, y), (other.x - other.half, at_ends)] if other is last else [(other.x - other.half, y)]
            )
            yield _arrow([*start, *stop][:: 1 if ahead else -1], _INK)
        yield from (_box(box, _PALE, _INK) for box in boxes)
    yield from (_box(box, _ACCENT, "white") for box in (first, last))
    legend = "An arrow is a link; the strongest path is on top" if paths else "No path of up to three links joins them"
    yield f'<text x="{width / 2:.0f}" y="{height - 16:.0f}" font-size="12" fill="#666666">{legend}</text></svg>'


def _arrow(points: Sequence[tuple[float, float]], colour: str, style: str = "") -> str:
    """The arrow's head is in the middle of its longest stretch, where no other arrow crowds it."""
    (x, y), (to_x, to_y) = max(
        pairwise(points), key=lambda stretch: abs(stretch[0][0] - stretch[1][0]) * (stretch[0][1] == stretch[1][1])
    )
    middle, ahead = (x + to_x) / 2, 7 if to_x > x else -7
    line = " ".join(f"{each[0]:.0f},{each[1]:.0f}" for each in points)
    head = f"{middle + ahead:.0f},{to_y:.0f} {middle - ahead:.0f},{y - 6:.0f} {middle - ahead:.0f},{y + 6:.0f}"
    return (
        f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5" {style}/>'
        f'<polygon points="{head}" fill="{colour}"/>'
    )


def _box(box: _Box, fill: str, ink: str) -> str:
    return (
        f'<g><title>{_safe(box.label)}</title><rect x="{box.x - box.half:.0f}" y="{box.y - _BOX_HEIGHT / 2:.0f}" '
        f'width="{2 * box.half:.0f}" height="{_BOX_HEIGHT}" rx="6" fill="{fill}" stroke="{_INK}" stroke-width="0.5"/>'
        f'<text x="{box.x:.0f}" y="{box.y + 5:.0f}" fill="{ink}">{_safe(_shown(box.label))}</text></g>'
    )
