"""The command that writes files to start a study from."""

from pathlib import Path
from typing import Annotated

import typer

from ieegbench_datasets.errors import InputError

_TEMPLATES = Path(__file__).parent / "templates"


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
) -> None:
    """Write a commented suite and a manifest to start from."""
    from ieegbench.progress import say

    templates = sorted(_TEMPLATES.iterdir())
    for template in templates:
        if (folder / template.name).exists():
            raise InputError(f"{folder / template.name} exists already. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for template in templates:
        (folder / template.name).write_bytes(template.read_bytes())
    suite = folder / "suite.yaml"
    say(f"Wrote {suite} and {folder / 'segments.csv'}. To try it as it is: ieegbench run {suite}")
