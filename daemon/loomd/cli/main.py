"""The `loomd` command. Each subcommand imports its heavy parts itself, so that `--help` is quick."""

from importlib.metadata import version
from typing import Annotated

import typer

from loomd.cli import check, explain, export, journal, quote, run, send, solve

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they can show local variables, and so a password
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"loomd {version('loomd')}")
        raise typer.Exit


@app.callback()
def _loomd(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Shop-floor events in, optimised machine schedules out."""


for _command in (
    run.run,
    check.check,
    solve.solve,
    send.send,
    export.export,
    quote.quote,
    explain.explain,
    journal.backup,
    journal.journal,
    journal.replay,
):
    app.command()(_command)


def main() -> None:
    app(prog_name="loomd")
