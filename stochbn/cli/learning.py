"""`stochbn discover` and `stochbn learn`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from typer import Context, Option

from stochbn import learning
from stochbn.cli import flags
from stochbn.cli.flags import Texts, option
from stochbn.cli.kinds import apply_kinds
from stochbn.cli.messages import say
from stochbn.cli.names import Names, json_array
from stochbn.cli.paths import check_outputs
from stochbn.cli.prior import read_prior
from stochbn.cli.repeating import given_words
from stochbn.cli.summaries import links_text
from stochbn.cli.tables import read_rows
from stochbn.data.cells import loose
from stochbn.data.identifiers import names_a_code
from stochbn.data.lags import Lag
from stochbn.data.preparation import MAX_NODES
from stochbn.data.tables.job import Job
from stochbn.learners import LEARNERS
from stochbn.network import StochasticBayesianNetwork
from stochbn.summaries.kinds import kinds_lines
from stochbn.support import check_choice

_SHOWN_LINKS = 15
_KIND_HELP = "continuous, ordinal, binary, category, or levels as 'low<high'; repeatable."


def discover(
    context: Context,
    table: flags.Table,
    output: flags.SavedModel = None,
    plot: flags.Plot = None,
    report: flags.Report = None,
    columns: flags.Columns = None,
    exclude: flags.Exclude = None,
    kind: Annotated[Texts, option("NAME=KIND", _KIND_HELP, "--kind", "--kinds")] = None,
    exogenous: Annotated[Texts, option("NAMES", "Columns that no other causes, like age.")] = None,
    intervened: Annotated[
        str | None, option("NAME", "A column that names the variables set in each row.")
    ] = None,
    group: Annotated[
        str | None, option("NAME", "A column that identifies a person, firm or site.")
    ] = None,
    time: Annotated[str | None, option("NAME", "A column that orders the rows.")] = None,
    lags: Annotated[
        int, Option(metavar="N", min=0, max=MAX_NODES, help="How many earlier steps become nodes.")
    ] = 0,
    counts: flags.Counts = None,
    weights: flags.Weights = None,
    require: flags.Require = None,
    forbid: flags.Forbid = None,
    tier: flags.Tier = None,
    prior: flags.Prior = None,
    max_parents: flags.MaxParents = None,
    learner: flags.Learner = None,
    resamples: flags.Resamples = None,
    seed: flags.Seed = 0,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    sheet: flags.Sheet = None,
    missing_values: flags.MissingValues = None,
) -> None:
    """Learn which columns of any table depend on which, and how surely."""
    _check_flags([table, prior], output, plot, report, learner)
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values or ())
    is_used = _used_columns(columns, exclude, group, time, counts, weights)
    # Codes are read as text, which keeps a zip code's leading zeros.
    job.measured = lambda name: is_used(name) and not names_a_code(name)
    frame = read_rows(table, job)
    roles = _roles(
        frame, intervened=intervened, group=group, time=time, counts=counts, weights=weights
    )
    frame, kinds = apply_kinds(_chosen(frame, columns, exclude, roles.values()), kind)
    lagged = (Lag(name, steps + 1).name for steps in range(lags) for name in frame.columns)
    names = Names([*frame.columns, *lagged])
    net = learning.discover(
        frame,
        learner,
        seed,
        **_knowledge(names, require, forbid, tier, prior),
        max_parents=max_parents,
        resamples=resamples,
        workers=workers,
        executor=scheduler,
        progress=True,
        kinds=kinds,
        exogenous=names.several(exogenous, "--exogenous"),
        lags=lags,
        **roles,
    )
    _deliver(net, context, job, output, plot, report)


def learn(
    context: Context,
    table: flags.Table,
    output: flags.SavedModel = None,
    plot: flags.Plot = None,
    report: flags.Report = None,
    columns: flags.Columns = None,
    exclude: flags.Exclude = None,
    missing: Annotated[
        Literal["drop", "raise"], Option(help="Leave incomplete rows out, or refuse them.")
    ] = "drop",
    transform: Annotated[
        Literal["rank"] | None, option("rank", "Use normal scores, for skewed data.")
    ] = None,
    counts: flags.Counts = None,
    weights: flags.Weights = None,
    require: flags.Require = None,
    forbid: flags.Forbid = None,
    tier: flags.Tier = None,
    prior: flags.Prior = None,
    max_parents: flags.MaxParents = None,
    learner: flags.Learner = None,
    resamples: flags.Resamples = None,
    seed: flags.Seed = 0,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    sheet: flags.Sheet = None,
    missing_values: flags.MissingValues = None,
) -> None:
    """Learn a linear Gaussian network from a table's numeric columns."""
    _check_flags([table, prior], output, plot, report, learner)
    job = Job(separator, decimal, encoding, header, skip_rows, sheet, missing_values or ())
    job.measured = _used_columns(columns, exclude, counts, weights)
    frame = read_rows(table, job)
    roles = _roles(frame, counts=counts, weights=weights)
    net = learning.learn(
        _chosen(frame, columns, exclude, roles.values()),
        learner,
        seed,
        **_knowledge(Names(frame.columns), require, forbid, tier, prior),
        transform=transform,
        missing=missing,
        max_parents=max_parents,
        resamples=resamples,
        workers=workers,
        executor=scheduler,
        progress=True,
        **roles,
    )
    _deliver(net, context, job, output, plot, report)


def _check_flags(
    inputs: list[Path | None],
    output: Path | None,
    plot: Path | None,
    report: Path | None,
    learner: str | None,
) -> None:
    check_outputs(output, report, figure=plot, inputs=[path for path in inputs if path])
    if learner is not None:
        check_choice("--learner", learner, LEARNERS)


def _mentioned(texts: Texts) -> set[str]:
    """Return every name that a flag could mean, before the table's own are known."""
    return {
        loose(name)
        for text in texts or []
        for name in (text, *(json_array(text) or ()), *text.split(","))
    }


def _used_columns(columns: Texts, exclude: Texts, *roles: str | None) -> Callable[[Hashable], bool]:
    """A test of whether the flags leave a column in use, for the reader of the file."""
    wanted, unwanted = _mentioned(columns), _mentioned(exclude)
    always = {loose(text) for text in roles if text is not None}

    def is_used(name: Hashable) -> bool:
        key = loose(name)
        return key in always or (key not in unwanted and (not wanted or key in wanted))

    return is_used


def _roles(frame: pd.DataFrame, **given: str | None) -> dict[str, Any]:
    """The column that each of the flags names."""
    names = Names(frame.columns)
    return {role: names.one(text, f"--{role}") for role, text in given.items() if text is not None}


def _chosen(
    frame: pd.DataFrame, columns: Texts, exclude: Texts, always: Iterable[Hashable]
) -> pd.DataFrame:
    """The columns that the flags leave, and those that `always` have a role."""
    names = Names(frame.columns)
    left_out = set(names.several(exclude, "--exclude"))
    chosen = names.several(columns, "--columns") or frame.columns
    return frame[list(dict.fromkeys([*(name for name in chosen if name not in left_out), *always]))]


def _knowledge(
    names: Names, require: Texts, forbid: Texts, tier: Texts, prior: Path | None
) -> dict[str, Any]:
    return {
        "required": names.edges(require, "--require"),
        "forbidden": names.edges(forbid, "--forbid"),
        "tiers": [names.several([group], "--tier") for group in tier] if tier else None,
        "prior": None if prior is None else read_prior(prior, names),
    }


def _deliver(
    net: StochasticBayesianNetwork,
    context: Context,
    job: Job,
    output: Path | None,
    plot: Path | None,
    report: Path | None,
) -> None:
    """Write the files that were asked for, and print what was learned."""
    notes = [note.recorded for note in job.notes]
    net.metadata["warnings"] = [*notes, *net.metadata.get("warnings", [])]
    if output is not None:
        net.save(output)
    if plot is not None:
        from stochbn.plots import save_figure

        save_figure(net.plot(), plot)
    if report is not None:
        net.metadata["command"] = given_words(context)  # The saved model holds no file names.
        net.report(report)
    print(*kinds_lines(net._state), links_text(net, None, _SHOWN_LINKS), sep="\n", flush=True)
    written = ", ".join(str(path) for path in (output, plot, report) if path is not None)
    say(f"Wrote {written}." if written else "Nothing was saved; -o MODEL.json keeps the model.")
