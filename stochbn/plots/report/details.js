// The side panel: a guide at first, then the facts of the chosen node or edge.

function guide() {
  const term = (name, meaning) => html("p", {}, html("b", {}, name), ` ${meaning}`);
  return [
    html("h2", {}, "Reading the graph"),
    html("p", {}, "Click a node or a link for details. Drag to pan and scroll to zoom."),
    term("Strength", "is the probability that two variables are directly linked."),
    term(
      "Direction",
      "is the probability that the link, if there is one, runs from source to target. " +
        `Below ${data.decided} it is undecided, and the link has no arrowhead.`,
    ),
    html("p", { class: "note" }, data.caution),
  ];
}

function equation(node) {
  if (node.equation === null) return [];
  const terms = node.equation.split(/(?<= )(?=[+-] )/).map((term) => html("span", {}, term));
  return [
    html("h3", {}, "Equation"),
    html("p", { class: "equation" }, ...terms),
    html("p", { class: "note" }, data.equationNote),
  ];
}

function linksOf(node, heading, edges) {
  const rows = edges.map((edge) => {
    const outward = edge.ends[0] === node;
    const symbol = edge.head && !outward ? "←" : edge.symbol;
    const line = row([`${symbol} ${outward ? edge.to : edge.from}`], [probability(edge.strength)]);
    return activates(line, () => select({ edge }));
  });
  return rows.length ? [html("h3", {}, heading), html("table", {}, ...rows)] : [];
}

function aboutNode(node) {
  return [
    html("h2", {}, node.name),
    ...equation(node),
    ...linksOf(node, "Links and their strengths", node.edges.filter(isShown)),
    ...linksOf(node, "Below the threshold", node.edges.filter((edge) => !isShown(edge))),
    ...(node.edges.length ? [] : [html("p", {}, "No links.")]),
  ];
}

function aboutEdge(edge) {
  const facts = [
    ["Strength", probability(edge.strength)],
    [`Direction${edge.head ? "" : " (undecided)"}`, probability(edge.direction)],
    [`P(${edge.from} → ${edge.to})`, probability(edge.forward)],
    [`P(${edge.to} → ${edge.from})`, probability(edge.backward)],
    ...(edge.coefficient === null ? [] : [["Coefficient", coefficient(edge.coefficient)]]),
  ];
  return [
    html("h2", {}, `${edge.from} ${edge.symbol} ${edge.to}`),
    html("table", {}, ...facts.map(([name, value]) => row([name], [value]))),
    ...equation(data.nodes[edge.child]),
  ];
}

listeners.push(() => {
  const parts = state.edge ? aboutEdge(state.edge) : state.node ? aboutNode(state.node) : guide();
  byId("details").replaceChildren(...parts);
});
