"""The options by which a user overrules what is guessed about a recording's channels."""

from typing import Annotated

import typer

Bad = Annotated[list[str] | None, typer.Option(help="Channels to drop, separated by commas.")]
Keep = Annotated[
    list[str] | None, typer.Option(help="Channels to keep whatever their name, type or status.")
]
RecordedReference = Annotated[
    str | None,
    typer.Option(help="The electrode that all channels were recorded against, or: bipolar."),
]


def names_in(options: list[str] | None) -> list[str]:
    """The names in an option that may be repeated, each with commas between them."""
    return [name.strip() for option in options or () for name in option.split(",") if name.strip()]
