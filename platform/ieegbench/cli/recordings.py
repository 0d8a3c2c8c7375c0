"""The command that shows what a clinical recording holds."""

from pathlib import Path
from typing import Annotated

import typer

from ieegbench.cli.channels import Bad, Keep, RecordedReference, names_in
from ieegbench.cli.output import (
    BriefFormat,
    BriefFormatOption,
    print_table,
)

File = Annotated[Path, typer.Argument(help="A clinical recording, a table or an array.")]
Rate = Annotated[float | None, typer.Option(help="An array's rate in Hz, unless it states it.")]
_SPANS_SHOWN = 20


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
