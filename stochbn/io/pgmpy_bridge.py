"""To and from pgmpy's graphs, models and JSON. No number is computed by pgmpy."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochbn.data.cells import quoted
from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.graphs.walks import is_acyclic
from stochbn.io.documents import field, numbers
from stochbn.nodes.linear import Parameters, StatedEquations
from stochbn.queries.answers import Answers, LevelTable
from stochbn.support import Bools

if TYPE_CHECKING:
    from stochbn.stated.tables import StatedTables

_INTERCEPT = "(Intercept)"

# A node, its intercept, its parents, their coefficients and its standard deviation.
Equation = tuple[Hashable, float, list[Hashable], list[float], float]


def to_dag(labels: Labels, dag: Bools) -> Any:
    """A pgmpy ``DAG`` with every node, linked or not."""
    from pgmpy.base import DAG

    return _filled(DAG(), labels, dag)


def to_model(answers: Answers[Any], dag: Bools) -> Any:
    """A fitted pgmpy network on a DAG: discrete if every node has levels, or else linear."""
    from pgmpy.factors.continuous import LinearGaussianCPD
    from pgmpy.models import DiscreteBayesianNetwork, LinearGaussianBayesianNetwork

    if tables := answers.level_tables(dag):
        model = _filled(DiscreteBayesianNetwork(), answers.labels, dag)
        model.add_cpds(*map(_tabular, tables))
        return model
    equations = answers.linear_equations(dag)
    model = _filled(LinearGaussianBayesianNetwork(), answers.labels, dag)
    for name, intercept, parents, deviation, _ in equations.itertuples():
        beta = [intercept, *parents.values()]
        model.add_cpds(LinearGaussianCPD(name, beta, deviation, evidence=list(parents)))
    return model


def _tabular(table: LevelTable) -> Any:
    from pgmpy.factors.discrete import TabularCPD

    column, parents, shares = table
    return TabularCPD(
        column.name,
        len(shares),
        shares.copy(),
        evidence=[parent.name for parent in parents],
        evidence_card=[len(parent.levels) for parent in parents],
        state_names={member.name: list(member.levels) for member in (column, *parents)},
    )


def _filled(graph: Any, labels: Labels, dag: Bools) -> Any:
    graph.add_nodes_from(list(labels.names))
    graph.add_edges_from(labels.edges(dag))
    return graph


def from_model(model: Any) -> tuple[Labels, Bools, Parameters | StatedTables | None]:
    """The nodes and DAG of a pgmpy graph, and its equations or tables if it has any."""
    if not hasattr(model, "is_directed"):
        raise InputError(f"Expected a pgmpy model or DAG, got {type(model).__name__}.")
    labels = Labels(model.nodes)
    dag = _checked_dag(labels.adjacency(model, "The model"))
    cpds = getattr(model, "cpds", [])
    if cpds and all(hasattr(cpd, "state_names") for cpd in cpds):
        from stochbn.stated.tables import StatedTables

        return labels, dag, StatedTables.of(level_tables(model))
    if not all(hasattr(cpd, "beta") for cpd in cpds):
        raise InputError(
            "Only discrete and linear Gaussian models can be converted; this one has other CPDs."
        )
    stated = [(c.variable, c.beta[0], list(c.evidence), list(c.beta[1:]), c.std) for c in cpds]
    return labels, dag, _parameters(labels, dag, stated) if stated else None


def level_tables(model: Any) -> list[LevelTable]:
    """A copy of the table of each node of a discrete pgmpy model, in the order of its nodes."""
    from stochbn.stated.tables import stated_column

    cpds, names = {cpd.variable: cpd for cpd in model.cpds}, Labels(model.nodes).names
    if lacking := [name for name in names if name not in cpds]:
        raise InputError(f"The model has no CPD for {quoted(lacking)}.")
    columns = {name: stated_column(name, cpds[name].state_names[name]) for name in names}
    tables = []
    for name, column in columns.items():
        parents, values = cpds[name].variables[1:], np.array(cpds[name].values, dtype=np.float64)
        if set(parents) != set(model.predecessors(name)):
            raise InputError(f"The CPD of {name!r} and the graph disagree about its parents.")
        for axis, parent in enumerate(parents, 1):
            listed, own = list(cpds[name].state_names[parent]), columns[parent].levels
            if len(listed) != len(own) or set(listed) != set(own):
                raise InputError(
                    f"The CPD of {name!r} gives {parent!r} the levels {quoted(listed)}, but its "
                    f"own CPD has {quoted(own)}."
                )
            values = values.take([listed.index(level) for level in own], axis)
        given = tuple(columns[parent] for parent in parents)
        tables.append(LevelTable(column, given, values.reshape(len(values), -1)))
    return tables


def pgmpy_document(table: pd.DataFrame) -> dict[str, Any]:
    """pgmpy's JSON for a network's ``equations()``. That format holds names as text."""
    names = [str(name) for name in table.index]
    if len({*names, _INTERCEPT}) <= len(names):
        raise InputError(f"pgmpy's format needs names that differ as text, and from {_INTERCEPT}.")
    arcs, cpds = [], {}
    for name, row in zip(names, table.itertuples(), strict=True):
        slopes = {str(parent): [slope] for parent, slope in row.parents.items()}
        arcs += [[parent, name] for parent in slopes]
        cpds[name] = {
            "coefficients": {_INTERCEPT: [row.intercept], **slopes},
            "variance": [row.deviation * row.deviation],
            "parents": list(slopes),
        }
    return {"nodes": names, "arcs": arcs, "cpds": cpds}


def from_document(document: dict[str, Any]) -> tuple[Labels, Bools, Parameters | None]:
    """The nodes, DAG and equations in pgmpy's JSON."""
    labels = Labels(field(document, "nodes", list))
    dag = _checked_dag(labels.edge_matrix(field(document, "arcs", list), "'arcs'"))
    cpds = field(document, "cpds", dict)
    stated = (_read_equation(name, field(cpds, str(name), dict)) for name in labels.names)
    return labels, dag, _parameters(labels, dag, stated) if cpds else None


def _read_equation(name: Hashable, cpd: dict[str, Any]) -> Equation:
    parents, terms = field(cpd, "parents", list), field(cpd, "coefficients", dict)
    variance = numbers(cpd, "variance", (1,))[0]
    if variance < 0:
        raise InputError(f"The variance of {name!r} is negative.")
    intercept, *slopes = (numbers(terms, str(key), (1,))[0] for key in [_INTERCEPT, *parents])
    return name, intercept, parents, slopes, np.sqrt(variance)


def _checked_dag(graph: Bools) -> Bools:
    if not is_acyclic(graph):
        raise InputError("The model's graph has a cycle or an undirected link.")
    return graph


def _parameters(labels: Labels, dag: Bools, stated: Iterable[Equation]) -> Parameters:
    coefficients = np.zeros(dag.shape)
    intercepts, deviations = np.full((2, len(dag)), np.nan)
    for name, intercept, parents, slopes, deviation in stated:
        child = labels.position(name, "A CPD")
        sources = [labels.position(parent, f"The CPD of {name!r}") for parent in parents]
        if sorted(sources) != np.flatnonzero(dag[:, child]).tolist():
            raise InputError(f"The CPD of {name!r} and the graph disagree about its parents.")
        coefficients[sources, child] = slopes
        intercepts[child], deviations[child] = intercept, deviation
    if lacking := [labels.names[node] for node in np.flatnonzero(np.isnan(deviations))]:
        raise InputError(f"The model has no CPD for {quoted(lacking)}.")
    return Parameters.from_equations(StatedEquations(dag, coefficients, intercepts, deviations))
