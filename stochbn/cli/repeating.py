"""The words of the running command, from which its report writes one that repeats it."""

from __future__ import annotations

from typer import Context

# Where the result goes and where the work is done; neither changes the network.
_LEFT_OUT = {"output", "plot", "report", "workers", "scheduler"}


def given_words(context: Context) -> list[list[str]]:
    """The table's path, then each flag that was given, with its value."""
    words = []
    for parameter in context.command.params:
        name = parameter.name or ""
        source = context.get_parameter_source(name)
        if name in _LEFT_OUT or source is None or source.name != "COMMANDLINE":
            continue
        value, flag = context.params[name], parameter.opts[0]
        if not flag.startswith("-"):
            path = str(value)
            words.append([f"./{path}" if path.startswith("-") and path != "-" else path])
        elif isinstance(value, bool):
            words.append([flag if value else parameter.secondary_opts[0]])
        else:
            items = value if isinstance(value, list | tuple) else [value]
            words += [[flag, str(item)] for item in items]
    return words
