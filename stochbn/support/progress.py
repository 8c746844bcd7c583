"""Progress bars."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from stochbn.support.text import plain_text


class Advance(Protocol):
    """Moves a bar on by `steps` and shows `note` beside it."""

    def __call__(self, steps: float = 1, note: str = "") -> None: ...


@contextmanager
def progress_bar(description: str, total: float | None, enabled: bool = True) -> Iterator[Advance]:
    """Show a bar on standard error while the block runs, if that is a terminal or a notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (enabled and watched):
        yield lambda steps=1, note="": None
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(plain_text(description), total=total, note="")
        yield lambda steps=1, note="": bar.update(task, advance=steps, note=plain_text(note))
