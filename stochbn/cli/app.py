"""Assemble the commands, run one, and turn whatever happens into an exit status."""

from __future__ import annotations

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from typing import Annotated

import typer

from stochbn import __version__
from stochbn.cli.building import edit, fit
from stochbn.cli.comparing import compare
from stochbn.cli.effect import effect
from stochbn.cli.learning import discover, learn
from stochbn.cli.messages import announced_compilation, describe, one_line_warnings, say
from stochbn.cli.querying import predict, query, simulate
from stochbn.cli.showing import export, plot, report, show

_COMMANDS: dict[str, Callable[..., None]] = {
    "discover": discover,
    "learn": learn,
    "fit": fit,
    "edit": edit,
    "show": show,
    "plot": plot,
    "report": report,
    "export": export,
    "query": query,
    "effect": effect,
    "simulate": simulate,
    "predict": predict,
    "compare": compare,
}
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status. Commands report a fault by raising."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    os.environ.setdefault("MPLBACKEND", "Agg")  # Figures go to files, never to a window.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with one_line_warnings(), announced_compilation(), _orderly_termination():
            _run(words)
    except typer.Exit as stop:
        return stop.exit_code
    except KeyboardInterrupt as interrupt:
        say(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]))
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("STOCHBN_DEBUG"):
            raise
        say(f"Error: {describe(error)}")
        return error.exit_code if isinstance(error, typer.TyperException) else 1
    return 0


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Treat a request to terminate like Ctrl-C, so that drafts are removed and workers end."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(words: list[str]) -> None:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    for name, function in _commands_for(words[0]).items():
        app.command(name)(function)
    command = typer.main.get_command(app)
    with command.make_context("stochbn", words) as context:
        command.invoke(context)
    sys.stdout.flush()


def _commands_for(word: str) -> dict[str, Callable[..., None]]:
    """Return the command that `word` names, or all of them for help. Others join by entry point."""
    if word in _COMMANDS:
        return {word: _COMMANDS[word]}
    added = metadata.entry_points(group="stochbn.commands")
    if word in added.names:
        return {word: added[word].load()}
    commands = dict(_COMMANDS)
    for entry in added:
        try:
            commands[entry.name] = entry.load()
        except ImportError as error:
            say(f"Warning: the command '{entry.name}' cannot be loaded: {error}")
    return commands


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stochbn {__version__}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Learn, inspect and query Bayesian networks with uncertain structure, and optimize with them.

    Start with 'stochbn demo', or 'stochbn discover TABLE -o model.json'.
    """
