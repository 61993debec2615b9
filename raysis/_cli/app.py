"""The commands. Heavy imports wait inside each of them, so that --help is instant."""

import typer

from raysis._cli.contour import contour
from raysis._cli.exchanging import ask, tell
from raysis._cli.preparing import check, init
from raysis._cli.reading import export, report, status
from raysis._cli.running import run
from raysis._cli.terminal import clean_exit

app = typer.Typer(
    help="Tiny failure probabilities and extreme loads from few runs of a random simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (init, check, run, status, report, export, ask, tell, contour):
    app.command()(command)


def main() -> None:
    with clean_exit():
        app(prog_name="raysis")
