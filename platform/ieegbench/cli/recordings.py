"""Commands on clinical recordings."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ieegbench.cli.channels import Bad, Keep, RecordedReference, names_in
from ieegbench.cli.output import (
    BriefFormat,
    BriefFormatOption,
    Format,
    FormatOption,
    print_table,
    report,
)

File = Annotated[Path, typer.Argument(help="A clinical recording, a table or an array.")]
Rate = Annotated[float | None, typer.Option(help="An array's rate in Hz, unless it states it.")]
_SPANS_SHOWN = 20


class Reference(StrEnum):
    """The values of `--reference`."""

    none = "none"
    average = "average"
    bipolar = "bipolar"


def inspect(
    file: File,
    fs: Rate = None,
    bad: Bad = None,
    keep: Keep = None,
    recorded_reference: RecordedReference = None,
    form: BriefFormatOption = BriefFormat.table,
) -> None:
    """Show a recording's channels, rate, length and gaps, and the channels that are dropped."""
    import json

    import pandas as pd

    from ieegbench_datasets.recordings import open_recording

    recording = open_recording(
        file, fs=fs, bad=names_in(bad), keep=names_in(keep), recorded_reference=recorded_reference
    )
    channels, spans = recording.channels, recording.spans
    if form == BriefFormat.json:
        facts = {
            "channels": channels,
            "sfreq": recording.fs,
            "duration": round(recording.duration, 9),
            "n_segments": len(spans),
            "segments": [[round(time, 9) for time in span] for span in spans],
            "dropped": recording.dropped,
            "n_with_coordinates": len(recording.coordinates),
            "notes": recording.notes,
        }
        print(json.dumps(facts, indent=2))
        return
    stretches = [f"{start:.8g} to {end:.8g} s" for start, end in spans[:_SPANS_SHOWN]]
    print(f"Rate: {recording.fs:g} Hz\nSignal: {recording.duration:.8g} s")
    print(f"Segments ({len(spans)}): {', '.join(stretches)}{', ...' * (len(spans) > _SPANS_SHOWN)}")
    print(f"Channels ({len(channels)}): {', '.join(channels) or 'none from the brain'}")
    print(f"With coordinates: {len(recording.coordinates)}", *recording.notes, "", sep="\n")
    if recording.dropped:
        dropped = pd.DataFrame(recording.dropped.items(), columns=["dropped", "reason"])
        grouped = dropped.groupby("reason", sort=False)["dropped"].agg(", ".join)
        print_table(grouped.reset_index())
        print("To use a dropped channel, name it with --keep.")


def localize(
    model_uri: Annotated[str, typer.Argument(help="For example models:/bonn.svm@champion")],
    recording: File,
    fs: Rate = None,
    start: Annotated[float | None, typer.Option(help="Seconds from the recording's start.")] = None,
    end: Annotated[float | None, typer.Option(help="Seconds from the recording's start.")] = None,
    notch: Annotated[
        float | None, typer.Option(help="The mains in Hz, or 0 for none. Default: as in training.")
    ] = None,
    reference: Annotated[Reference | None, typer.Option(help="Default: as in training.")] = None,
    bad: Bad = None,
    keep: Keep = None,
    recorded_reference: RecordedReference = None,
    electrodes: Annotated[Path | None, typer.Option(help="A table of name, x, y and z.")] = None,
    html: Annotated[Path | None, typer.Option(help="Write a report to this .html file.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Rank a recording's channels by how focal they look. For research, not diagnosis."""
    from ieegbench import localization
    from ieegbench.cache import atomic_file
    from ieegbench.prediction import load_model
    from ieegbench.progress import progress, say
    from ieegbench_datasets.errors import InputError
    from ieegbench_datasets.recordings import open_recording

    # The ending keeps a slip of the hand from overwriting any of the recording's files.
    if html and (html.suffix.lower() not in (".html", ".htm") or html.is_dir()):
        raise InputError(f"{html}: is no name for a report. Give --html a file ending in .html.")
    opened = open_recording(
        recording,
        fs=fs,
        bad=names_in(bad),
        keep=names_in(keep),
        recorded_reference=recorded_reference,
        electrodes=electrodes,
    )
    model = load_model(model_uri)
    try:
        with progress("Windows") as update:
            result = localization.localize(
                model,
                opened,
                start=start,
                end=end,
                notch=notch,
                reference=reference.value if reference else None,
                update=update,
            )
    except InputError as error:
        raise InputError(f"cannot localize in {recording} with {model_uri}: {error}") from None

    shown = result.ranking.assign(called=result.ranking["called"].map({True: "yes", False: "no"}))
    report(result.ranking, form, shown.round(3))
    if result.dropped:
        say(f"Dropped: {', '.join(result.dropped)}.")
    for message in (*result.notes, *(f"Warning: {text}" for text in result.warnings)):
        say(message)
    if html:
        with atomic_file(html) as target:
            target.write(localization.render_html(result).encode())
        say(f"The report is in {html}.")
    say(localization.NOTICE)
