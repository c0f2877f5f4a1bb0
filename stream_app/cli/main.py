"""The `wearcast` command: finds the subcommand, and turns errors and signals into clean exits."""

import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.help import Command, Group

COMMANDS = {
    "Try it": ("demo", "broker", "simulate"),
    "Work with recorded data": ("inspect", "calibrate", "advise", "backtest", "forecast", "solve", "study"),
    "Run on Kafka": ("worker", "replay", "tick", "advisories", "dashboard", "mqtt", "sources"),
    "Plan the work": ("plan", "log", "notify", "review", "why"),
    "Change the configuration": ("apply", "versions", "refit"),
    "Operate": ("status", "rejected", "export", "repartition"),
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wearcast {version('wearcast')}")
        raise typer.Exit


def _wearcast(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Learn each part's wear from its readings, and say which parts to replace at every planned downtime."""


def build_app(arguments: list[str]) -> typer.Typer:
    """Only the named command is imported, or all of them where none is named."""
    app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_wearcast)
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [name for name in arguments[:1] if name in panels] or panels:
        command = getattr(import_module(f"stream_app.cli.commands.{name}"), name)
        app.command(cls=Command, rich_help_panel=panels[name])(command)
    return app


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        build_app(sys.argv[1:])(prog_name="wearcast")
    except WearcastError as error:
        _fail(str(error))
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))


def _fail(message: str) -> None:
    from stream_app.reports.terminal import say

    say(message)
    sys.exit(1)
