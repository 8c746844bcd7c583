"""What a reader of a network's links should be told with them, in a terminal or in a report."""

from __future__ import annotations

from stochbn.findings import recorded
from stochbn.graphs.alternatives import alternatives
from stochbn.graphs.orientation import Orientation
from stochbn.state import NetworkState
from stochbn.support import Bools, plain_text
from stochbn.support.text import counted

ARROW_NOTE = (
    "An arrow is the direction that the data or your constraints favour, not proof of a cause."
)
UNDECIDED_NOTE = (
    "A link without an arrow is undecided: a known order of the columns (tiers, exogenous) or an "
    "experiment (intervened) would settle it."
)
_SHOWN_STAND_INS, _SHOWN_FINDINGS = 3, 5  # the report has them all


def is_from_table(state: NetworkState) -> bool:
    """Whether a network's links were learned from a table."""
    settings = state.metadata.get("settings")
    from_optimizer = isinstance(settings, dict) and "method" in settings
    return settings is not None and not from_optimizer and state.parameters is not None


def link_notes(state: NetworkState, decided: Bools, threshold: float | None = None) -> list[str]:
    """The lines that follow a printed list of links, of which ``decided`` marks the arrows."""
    learned = is_from_table(state)
    notes = [ARROW_NOTE] * bool(learned and decided.any())
    if learned and not decided.all():
        notes += [UNDECIDED_NOTE, *_first_question(state)]
    stand_ins = stand_in_notes(state, threshold)
    notes += stand_ins[:_SHOWN_STAND_INS]
    if (hidden := len(stand_ins) - _SHOWN_STAND_INS) > 0:
        notes.append(f"The report names {hidden:,} more that stand in for others.")
    return notes + _diagnostic_notes(state)


def _first_question(state: NetworkState) -> list[str]:
    """A sentence on the undecided link whose direction would settle most others, if any."""
    questions = Orientation(state.structures).questions()
    if not questions:
        return []
    first, second = (plain_text(state.labels.names[node]) for node in questions[0].link)
    least, most = sorted(questions[0][1:])
    others = counted(most, "other link")
    gain = f"Its direction would settle {'up to ' * (least < most)}{others}."
    return [f"Settle {first} -- {second} first. {gain if most else 'It is the strongest.'}"]


def stand_in_notes(state: NetworkState, threshold: float | None = None) -> list[str]:
    """A sentence for each kept link that is one choice among near-duplicates."""
    names = state.labels.names
    return [
        entry.sentence(lambda node: plain_text(names[node]))
        for entry in alternatives(state.structures, threshold)
    ]


def _diagnostic_notes(state: NetworkState) -> list[str]:
    """A few findings with their remedies, each kind once before any kind twice."""
    findings = recorded(state.metadata)
    checks = [found.check for found in findings]
    ranking = sorted(range(len(findings)), key=lambda place: checks[:place].count(checks[place]))
    shown = [findings[place] for place in sorted(ranking[:_SHOWN_FINDINGS])]
    notes = [plain_text(f"{f.check.capitalize()}: {f.finding} {f.remedy}") for f in shown]
    hidden = len(findings) - len(shown)
    return notes + [f"The report and net.diagnostics list {hidden:,} more."] * (hidden > 0)
