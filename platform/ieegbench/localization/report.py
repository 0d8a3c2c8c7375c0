"""A localization as one HTML page, with no script and nothing to fetch."""

from collections import defaultdict
from collections.abc import Iterable
from html import escape

from ieegbench.localization import figures
from ieegbench.localization.ranking import NOTICE, Localization
from ieegbench.localization.svg import colour
from ieegbench.scoring.clinical import CONTACT_SHARE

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
</style>
<h1>Focus localization</h1>"""


def render_html(localization: Localization) -> str:
    """The report. It names no file, since a path can hold a patient's name."""
    parts = [_HEAD, f'<p class="notice">{NOTICE}</p>']
    if localization.warnings:
        cautions = _list(localization.warnings)
        parts.append(f'<div class="warnings"><b>Reasons for caution</b>{cautions}</div>')
    parts += [f"<p>{escape(_summary(localization))}</p>", figures.colour_bar()]
    placed = f"{len(localization.coordinates)} of {len(localization.ranking)} channels"
    sections = [
        (
            "Scalp topography",
            "Mean probability, seen from above with the nose up. Between sites it is interpolated.",
            figures.topography(localization),
        ),
        (
            "Contact map",
            f"Mean probability of the {placed} that have coordinates. Hover for names.",
            figures.contact_map(localization),
        ),
        (
            "Top traces",
            "As the model saw them, in the window where they score highest. "
            "Each has its own scale; its range is on the right.",
            figures.traces(localization),
        ),
        (
            "Probability over time",
            "In the order of the ranking. Grey marks a gap, or signal that was not scored.",
            figures.timeline(localization),
        ),
        (
            "Ranking",
            f"A channel is called when at least {CONTACT_SHARE:.0%} of its windows are focal.",
            _table(localization),
        ),
        ("Left out and assumed", "", _list([*_dropped(localization), *localization.notes])),
    ]
    parts += [f"<h2>{title}</h2><p>{about}</p>{body}" for title, about, body in sections if body]
    return "\n".join([*parts, "</html>\n"])


def _summary(result: Localization) -> str:
    steps, (start, end) = result.preprocessing, result.windows[0]
    done = [f"{steps.fs:g} Hz", f"reference {steps.reference}"]
    done += [f"notch at {steps.notch:g} Hz"] if steps.notch else []
    done += [f"high-pass at {steps.highpass:g} Hz"] if steps.highpass else []
    count = len(result.windows)
    return (
        f"{result.ranking['called'].sum()} of {len(result.ranking)} channels are called focal, "
        f"from {count} window{'s' * (count > 1)} of {end - start:.3g} s. "
        f"Model: {result.method}, trained on {result.dataset}"
        f"{' (simulated)' * result.simulated}. Preprocessing: {', '.join(done)}."
    )


def _table(result: Localization) -> str:
    titles = ("Rank", "Channel", "Mean probability", "Windows focal", "Called")
    rows = ["".join(f"<th>{title}</th>" for title in titles)]
    for rank, row in enumerate(result.ranking.to_dict("records"), start=1):
        cells = ["", escape(row["channel"]), "flat", "", ""]
        if row["windows"]:
            swatch = f'<i style="background:{colour(row["probability"])}"></i>'
            cells[0], cells[2] = str(rank), f"{row['probability']:.3f}{swatch}"
            cells[3:] = f"{row['share_focal']:.0%}", "<b>yes</b>" if row["called"] else "no"
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return "<table>" + "\n".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _dropped(result: Localization) -> list[str]:
    names = defaultdict(list)
    for name, reason in result.dropped.items():
        names[reason].append(name)
    return [f"{', '.join(own)} ({reason})" for reason, own in names.items()]


def _list(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else ""
