"""One line on standard error for each warning, fault and first-use compilation."""

from __future__ import annotations

import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import typer

from stochbn.errors import InputError
from stochbn.support import plain_text


def say(message: object) -> None:
    """Print one line on standard error, which keeps standard output for results."""
    print(plain_text(" ".join(str(message).splitlines())), file=sys.stderr, flush=True)


def describe(error: Exception) -> str:
    """Put a fault into words, with any notes that were added to it on the way up."""
    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        hint = f" See '{context.command_path} --help'." if context else ""
        text = error.format_message() + hint
    elif isinstance(error, InputError | ImportError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        text = f"Out of memory. {error}"
    else:
        text = f"{type(error).__name__}: {error} (STOCHBN_DEBUG=1 shows where)"
    return " ".join([text, *getattr(error, "__notes__", [])])


@contextmanager
def one_line_warnings() -> Iterator[None]:
    """Show each distinct warning once, without its file and source line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_details: object, **_more: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = show
        yield


class _KernelWatcher:
    """An import hook that finds nothing: it starts listening to numba when kernels first load."""

    def find_spec(self, name: str, *_where: object) -> None:
        if name.startswith(("stochbn.", "algorithms.")) and name.endswith("kernels"):
            _listen_for_compilation()


@cache
def _listen_for_compilation() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _event: object) -> None:
            if not self.announced:
                self.announced = True
                say("Compiling numerical code on first use; later runs load it from a cache.")
                gc.freeze()  # compiling makes much garbage; spare the collector all that is loaded

        def on_end(self, _event: object) -> None:
            """Say nothing: more kernels may follow."""

    event.register("numba:compile", Announcer())


@contextmanager
def announced_compilation() -> Iterator[None]:
    """Say so when numba compiles, without making commands that need no kernel import it."""
    watcher = _KernelWatcher()
    sys.meta_path.insert(0, watcher)
    try:
        yield
    finally:
        sys.meta_path.remove(watcher)
