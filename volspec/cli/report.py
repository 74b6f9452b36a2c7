"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from volspec.cli.options import DEFAULT_STORE, StoreFile
from volspec.cli.output.terminal import say_unbroken
from volspec.errors import VolspecError


def report(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")
    ] = Path("report.html"),
    store: StoreFile = DEFAULT_STORE,
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the one that was run last.")
    ] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this dataset.")] = None,
    proxy: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the spec's first.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the first robust one.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="N", help="Default: the shortest that was tested.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The one to show in detail. Default: the best."),
    ] = None,
) -> None:
    """Write a study's results as one HTML file that works offline."""
    from volspec.report.document import read_report, to_html
    from volspec.store import read

    if output.suffix.lower() not in (".html", ".htm") and output.is_file():
        raise VolspecError(f"{output} exists and is not named .html, so it was left as it is.")
    given = {
        "study": study,
        "dataset": dataset,
        "proxy": proxy,
        "loss": loss and loss.lower(),
        "horizon": horizon,
        "model": model,
    }
    with read(store) as reader:
        content = read_report(reader, {key: str(x) for key, x in given.items() if x is not None})
    page = to_html(content).encode()
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(page)
    say_unbroken(f"Wrote the report on '{content.study}' to {output} ({len(page) / 1e6:.1f} MB).")
