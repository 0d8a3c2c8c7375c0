"""One or several localizations as one HTML page, with no script and nothing to fetch."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from ieegbench.localization import figures
from ieegbench.localization.agreement import Agreement, names_of
from ieegbench.localization.result import NOTICE, Localization
from ieegbench.localization.svg import colour
from ieegbench.scoring.contacts import CONTACT_SHARE

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Focus localization</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 900px; margin: 24px auto; padding: 0 16px; overflow-wrap: anywhere }
h1 { margin-bottom: 8px } h2 { margin: 28px 0 0; font-size: 19px }
h2 + p { margin: 2px 0 8px; color: #555 }
.notice, .warnings { padding: 8px 14px; margin: 8px 0; border-left: 5px solid }
.notice { background: #eef3f8; border-color: #0072b2; font-weight: 600 }
.warnings { background: #fff6e3; border-color: #e69f00 } .warnings ul { margin: 4px 0 }
svg { display: block; max-width: 100%; font-size: 11px; fill: #1a1a1a }
.line { fill: none; stroke: #1a1a1a; stroke-width: 1.2 } .frame { fill: #fafafa; stroke: #ccc }
.trace { fill: none; stroke: #1a1a1a; stroke-width: .7; stroke-linejoin: round }
.dot { stroke: #fff; stroke-width: 1.2; filter: drop-shadow(0 0 .6px #000) }
.halo { paint-order: stroke; stroke: #fff; stroke-width: 3px; stroke-linejoin: round }
.top { font-weight: 700; font-size: 12px } .blocks { image-rendering: pixelated }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 2px 14px; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:nth-child(2), td:nth-child(2) { text-align: left }
td i { display: inline-block; width: 11px; height: 11px; margin-left: 8px }
.event { fill: #e69f00; opacity: .45 } td.among { background: #fff0c9; font-weight: 700 }
td small { color: #666; font-weight: 400 } .wide { overflow-x: auto; overflow-wrap: normal }
h1.method { margin-top: 44px; padding-top: 16px; border-top: 2px solid #1a1a1a; font-size: 24px }
</style>
<h1>Focus localization</h1>"""


def render_html(localization: Localization, *others: Localization) -> str:
    """The report, with any `others` of the same recording beside it.

    It names no file, since a path can hold a patient's name.
    """
    parts, results = [_HEAD, f'<p class="notice">{NOTICE}</p>'], [localization, *others]
    if others:
        parts += _side_by_side(Agreement.of(results))
    for name, result in zip(names_of(results), results, strict=True):
        if others:
            parts.append(f'<h1 class="method">{escape(name)}</h1>')
        parts += _of_one_method(result)
    return "\n".join([*parts, "</html>\n"])


def _side_by_side(agreement: Agreement) -> list[str]:
    rows, ranks, in_top = [], agreement.ranks, agreement.in_top
    for number, (channel, scores) in enumerate(agreement.scores.iterrows(), start=1):
        cells = f"<td>{number}</td><td>{escape(str(channel))}</td>"
        for method, score in scores.items():
            rank = ranks.at[channel, method]
            text = "" if pd.isna(score) else f"{rank:.0f} <small>({score:.3g})</small>"
            cells += f'<td class="{"among" * bool(in_top.at[channel, method])}">{text}</td>'
        rows.append(cells)
    return [
        "<h2>Where the methods agree</h2><p>Agreement does not show that they are right.</p>",
        _list(agreement.sentences()),
        f"<h2>Side by side</h2><p>Each method's rank and score, with its top {agreement.top} "
        "shaded. Channels are in order of their mean rank.</p>",
        _grid(["#", "Channel", *agreement.scores], rows),
    ]


def _of_one_method(result: Localization) -> list[str]:
    parts = []
    if result.warnings:
        cautions = _list(result.warnings)
        parts.append(f'<div class="warnings"><b>Reasons for caution</b>{cautions}</div>')
    parts += [f"<p>{escape(_summary(result))}</p>", figures.colour_bar(result)]
    placed = f"{len(result.coordinates)} of {len(result.ranking)} channels"
    word = "probability" if result.measured is None else "score"
    rule = f"A channel is called when at least {CONTACT_SHARE:.0%} of its windows are focal."
    sections = [
        (
            "Scalp topography",
            f"Mean {word}, seen from above with the nose up. Between sites it is interpolated.",
            figures.topography(result),
        ),
        (
            "Contact map",
            f"Mean {word} of the {placed} that have coordinates. Hover for names.",
            figures.contact_map(result),
        ),
        (
            "Top traces",
            "As the method saw them, in the window where they score highest. "
            "Each has its own scale; its range is on the right."
            + " Detected events are shaded."
            * (result.events is not None),
            figures.traces(result),
        ),
        ("Detected events", _about_close_ups(result), figures.close_ups(result)),
        (
            f"{word.capitalize()} over time",
            "In the order of the ranking. Grey marks a gap, or signal that was not scored.",
            figures.timeline(result)
            if result.measured is None or len(result.windows) > 1
            else None,
        ),
        ("Ranking", rule if result.measured is None else "", _table(result)),
        ("Left out and assumed", "", _list([*_dropped(result), *result.notes])),
    ]
    return parts + [
        f"<h2>{name}</h2><p>{about}</p>{body}" for name, about, body in sections if body
    ]


def _about_close_ups(result: Localization) -> str:
    if result.measured is None or not result.measured.close_ups:
        return ""
    first = result.measured.close_ups[0]
    return (
        f"Each frame is {first.seconds:g} s long. They are spread evenly over a channel's events, "
        "so judge by them how many are artefacts."
        + " The lower trace is the detector's band."
        * (first.filtered is not None)
    )


def _summary(result: Localization) -> str:
    steps, (start, end) = result.preprocessing, result.windows[0]
    done = [f"{steps.fs:g} Hz", f"reference {steps.reference}"]
    done += [f"notch at {steps.notch:g} Hz"] if steps.notch else []
    done += [f"high-pass at {steps.highpass:g} Hz"] if steps.highpass else []
    preprocessing = f"Preprocessing: {', '.join(done)}."
    if result.measured is not None:
        seconds = sum(high - low for low, high in result.windows)
        found = "" if result.events is None else f"Events detected: {len(result.events):,}. "
        return (
            f"{len(result.ranking)} channels are ranked by {result.method}, from {seconds:,.0f} s "
            f"of signal and with no trained model. {found}{preprocessing}"
        )
    count = len(result.windows)
    return (
        f"{result.ranking['called'].sum()} of {len(result.ranking)} channels are called focal, "
        f"from {count} window{'s' * (count > 1)} of {end - start:.3g} s. "
        f"Model: {result.method}, trained on {result.dataset}{' (simulated)' * result.simulated}. "
        f"{result.healthy or 'It has not been tested on healthy contacts.'} {preprocessing}"
    )


def _table(result: Localization) -> str:
    titles = ["Mean probability", "Windows focal", "Called"]
    if result.measured is not None:
        titles = [f"Score ({result.measured.unit})", *["Events"] * (result.events is not None)]
    rows = []
    for rank, row in enumerate(result.ranking.to_dict("records"), start=1):
        cells = ["", escape(row["channel"]), "flat"]
        if row["windows"]:
            swatch = f'<i style="background:{colour(row["score"] / result.top_of_scale)}"></i>'
            digits = 3 if result.top_of_scale <= 1 else 1
            cells[0], cells[2] = str(rank), f"{row['score']:.{digits}f}{swatch}"
            if "called" in row:
                cells += f"{row['share_focal']:.0%}", "<b>yes</b>" if row["called"] else "no"
            elif "events" in row:
                cells.append(str(row["events"]))
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return _grid(["Rank", "Channel", *titles], rows)


def _grid(titles: Sequence[str], rows: list[str]) -> str:
    head = "".join(f"<th>{escape(title)}</th>" for title in titles)
    lines = "\n".join(f"<tr>{row}</tr>" for row in [head, *rows])
    return f'<div class="wide"><table>{lines}</table></div>'


def _dropped(result: Localization) -> list[str]:
    names = defaultdict(list)
    for name, reason in result.dropped.items():
        names[reason].append(name)
    return [f"{', '.join(own)} ({reason})" for reason, own in names.items()]


def _list(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else ""
