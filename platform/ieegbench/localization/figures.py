"""The report's figures, as SVG. Those of one method share one colour scale."""

import math
from collections.abc import Iterator

import numpy as np

from ieegbench.localization import svg
from ieegbench.localization.result import Localization
from ieegbench_datasets.recordings import scalp_positions, short_name

_WIDTH, _LEFT, _RIGHT = 900, 110, 90
_PLOT = _WIDTH - _LEFT - _RIGHT
_FEWEST_SITES = 3
_ROW = 13


def colour_bar(result: Localization) -> str:
    """The key to every figure."""
    parts = [svg.image(np.linspace(0, 1, 100)[None], x=130, y=2, width=240, height=12)]
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(svg.text(130 + 240 * share, 26, f"{share * result.top_of_scale:.3g}"))
    unit = "probability focal" if result.measured is None else result.measured.unit
    parts.append(svg.text(0, 8, unit[0].upper() + unit[1:], "start"))
    return svg.figure(400, 36, "Colour scale of the score", parts)


def topography(result: Localization) -> str | None:
    """The head from above, if enough channels are 10-20 sites."""
    means = result.ranking.set_index("channel")["score"]
    sites = scalp_positions(list(result.scores.index))
    scored = [name for name in sites if not np.isnan(means[name])]
    if len(scored) < _FEWEST_SITES:
        return None
    reach, scale, centre = 1.4, 150, 240
    axis = np.linspace(-reach, reach, 96)
    grid = np.stack(np.meshgrid(axis, -axis), axis=-1)
    distances = np.linalg.norm(grid[:, :, None] - np.array([sites[n] for n in scored]), axis=-1)
    # Weighting by distance never leaves the range of the values, as a spline would.
    weights = (distances**2 + 1e-3) ** -2
    field = weights @ means[scored].to_numpy() / weights.sum(axis=-1) / result.top_of_scale

    pairs = [site for name, site in sites.items() if "-" in short_name(name)]
    radius = reach * scale
    head = {"cx": centre, "cy": centre, "r": radius}
    corner, side = centre - radius, 2 * radius
    parts = [
        svg.element("clipPath", svg.element("circle", "", **head), id="head"),
        svg.element("path", d=f"M{centre - 20},{corner + 2} l20,-24 l20,24", class_="line"),
        svg.image(field, x=corner, y=corner, width=side, height=side, clip_path="url(#head)"),
        svg.element("circle", "", **head, class_="line"),
        svg.text(12, centre, "L"),
        svg.text(2 * centre - 12, centre, "R"),
    ]
    for name, (x, y) in sites.items():
        # A pair's label is wide, so the outer of two close pairs has it above.
        crowded = any(abs(u) < abs(x) and math.dist((x, y), (u, v)) < 0.3 for u, v in pairs)
        across, down = centre + scale * x, centre - scale * y
        style = "halo top" if name in result.traces else "halo"
        parts.append(svg.dot(across, down, name, means[name], result.top_of_scale))
        parts.append(
            svg.text(across, down + (-15 if crowded else 15), short_name(name), class_=style)
        )
    return svg.figure(2 * centre, 2 * centre - 20, "Scalp topography of the score", parts)


def contact_map(result: Localization) -> str | None:
    """The contacts in three projections at one scale, if any has coordinates."""
    # The likeliest are drawn last, so that none hides behind another.
    rows = result.ranking[result.ranking["channel"].isin(list(result.coordinates))][::-1]
    if rows.empty:
        return None
    places = np.array([result.coordinates[name] for name in rows["channel"]])
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    side = _WIDTH / 3
    scale = (side - 70) / max(np.ptp(places, axis=0).max(), 20)
    parts = []
    for panel, (a, b) in enumerate([(0, 1), (1, 2), (0, 2)]):
        left = panel * side
        points = [(left + side / 2 + scale * p[a], side / 2 - scale * p[b]) for p in places]
        frame = {"x": left + 4, "y": 4, "width": side - 8, "height": side - 8}
        parts.append(svg.element("rect", "", **frame, class_="frame"))
        parts.append(svg.text(left + side / 2, side + 8, f"{'xyz'[a]} across, {'xyz'[b]} up"))
        contacts = list(zip(points, rows["channel"], rows["score"], strict=True))
        parts += [
            svg.dot(x, y, name, value, result.top_of_scale) for (x, y), name, value in contacts
        ]
        labelled: list[tuple[float, float]] = []
        for (x, y), name, _ in contacts[::-1][: len(result.traces)]:
            if all(abs(x - u) > 34 or abs(y - v) > 12 for u, v in labelled):
                labelled.append((x, y))
                parts.append(svg.text(x, y - 13, short_name(name), class_="halo top"))
    parts.append(svg.element("path", d=f"M14,{side - 16} h{10 * scale:.1f}", class_="line"))
    parts.append(svg.text(18 + 10 * scale, side - 16, "10 mm", "start"))
    return svg.figure(_WIDTH, side + 20, "Map of the contacts", parts)


def timeline(result: Localization) -> str:
    """Every channel's score on the recording's clock, the likeliest on top."""
    order = result.ranking["channel"].tolist()
    values = result.scores.loc[order].to_numpy() / result.top_of_scale
    first, last = result.windows[0][0], result.windows[-1][1]
    # A column of pixels is the mean of the windows that touch it, so that none is skipped.
    totals, counts = np.zeros((2, len(order), _PLOT))
    for window, (start, end) in zip(values.T, result.windows, strict=True):
        low, high = (round(_PLOT * (time - first) / (last - first)) for time in (start, end))
        columns = slice(min(low, _PLOT - 1), max(high, low + 1))
        totals[:, columns] += np.nan_to_num(window)[:, None]
        counts[:, columns] += np.isfinite(window)[:, None]
    height = _ROW * len(order)
    pixels = totals / np.where(counts > 0, counts, np.nan)
    parts = [svg.image(pixels, x=_LEFT, y=0, width=_PLOT, height=height, class_="blocks")]
    for row, name in enumerate(order):
        parts.append(svg.text(_LEFT - 6, _ROW * (row + 0.5), short_name(name), "end"))
    parts += _time_axis(first, last, height)
    return svg.figure(_WIDTH, height + 40, "Score of each channel over time", parts)


def traces(result: Localization) -> str:
    """The top channels, each scaled to its own range, with their events."""
    parts, row_height = [], 70
    first, last = result.trace_window
    for row, (name, signal) in enumerate(result.traces.items()):
        # The extremes of each column of pixels keep spikes that taking every nth point would lose.
        edges = np.unique(np.linspace(0, len(signal), _PLOT, endpoint=False).astype(int))
        extremes = np.c_[np.minimum.reduceat(signal, edges), np.maximum.reduceat(signal, edges)]
        extent, middle = float(np.ptp(signal)), row_height * (row + 0.5)
        centred = (extremes.ravel() - signal.min() - extent / 2) / (extent or 1)
        xs, ys = _LEFT + _PLOT * edges.repeat(2) / len(signal), middle - (row_height - 8) * centred
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        for onset in _onsets(result, name):
            x, y = _LEFT + _PLOT * (onset - first) / (last - first), middle - row_height / 2
            box = {"x": x - 4, "y": y + 2, "width": 8, "height": row_height - 4}
            parts.append(svg.element("rect", "", **box, class_="event"))
        parts.append(svg.element("polyline", points=points, class_="trace"))
        parts.append(svg.text(_LEFT - 6, middle, short_name(name), "end"))
        size = f"{extent:,.0f}" if extent >= 10 else f"{extent:.2g}"
        parts.append(svg.text(_LEFT + _PLOT + 6, middle, f"{size} µV", "start"))
    height = row_height * len(result.traces)
    parts += _time_axis(first, last, height)
    return svg.figure(_WIDTH, height + 40, "Signals of the top channels", parts)


def close_ups(result: Localization) -> str | None:
    """A row of events for each top channel, each event in the middle of its frame."""
    if result.measured is None or not (shown := result.measured.close_ups):
        return None
    parts, width, height = [], (_WIDTH - _LEFT) / 6, 96
    channels = list(dict.fromkeys(event.channel for event in shown))
    for row, channel in enumerate(channels):
        parts.append(svg.text(_LEFT - 6, height * (row + 0.4), short_name(channel), "end"))
        for column, event in enumerate(event for event in shown if event.channel == channel):
            x, y = _LEFT + width * column, height * row
            frame = {"x": x, "y": y + 1, "width": width - 6, "height": height - 20}
            parts.append(svg.element("rect", "", **frame, class_="frame"))
            signals = [event.signal] if event.filtered is None else [event.signal, event.filtered]
            each = (height - 26) / len(signals)
            for number, signal in enumerate(signals):
                xs = np.linspace(x, x + width - 6, len(signal))
                ys = y + 4 + each * (number + (signal.max() - signal) / (np.ptp(signal) or 1))
                points = " ".join(f"{u:.1f},{v:.1f}" for u, v in zip(xs, ys, strict=True))
                parts.append(svg.element("polyline", points=points, class_="trace"))
            parts.append(svg.text(x + width / 2 - 3, y + height - 11, f"{event.onset:.2f} s"))
    return svg.figure(_WIDTH, height * len(channels), "Detected events", parts)


def _onsets(result: Localization, channel: str) -> list[float]:
    if (events := result.events) is None:
        return []
    shown = (events["channel"] == channel) & events["onset"].between(*result.trace_window)
    return list(events["onset"][shown])


def _time_axis(first: float, last: float, y: float) -> Iterator[str]:
    rough = (last - first) / 10
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    for tick in range(math.ceil(first / step), math.floor(last / step) + 1):
        x = _LEFT + _PLOT * (tick * step - first) / (last - first)
        yield svg.element("path", d=f"M{x:.1f},{y} v5", class_="line")
        yield svg.text(x, y + 14, f"{tick * step:.8g}")
    yield svg.text(_LEFT + _PLOT / 2, y + 31, "Seconds from the start of the recording")
