// The side panel: a guide at first, then the facts of the chosen node or edge.

function guide() {
  const term = (name, meaning) => html("p", {}, html("b", {}, name), ` ${meaning}`);
  const direction = term(
    "Direction",
    "is the probability that the link, if there is one, runs from source to target. " +
      `Below ${data.decided} it is undecided, and the link has no arrowhead.`,
  );
  const insets = term(
    "A small chart",
    "on a link is its curve or table, where one coefficient would mislead. Click it to read it.",
  );
  const standIns = new Set(data.edges.flatMap((edge) => edge.standIn ?? []));
  const past = term("A dashed box", "is the value of a variable some steps earlier.");
  return [
    html("h2", {}, "Reading the graph"),
    html("p", {}, "Click a node or a link for details. Drag to pan and scroll to zoom."),
    term("Strength", data.strengthMeaning),
    ...(data.directed ? [direction] : []),
    ...(standIns.size ? [term("A dashed link", "is one choice among near-duplicates.")] : []),
    ...[...standIns].map((sentence) => html("p", { class: "note" }, sentence)),
    ...(data.edges.some((edge) => edge.inset) ? [insets] : []),
    ...(data.nodes.some((node) => node.past) ? [past] : []),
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
    const symbol = symbolOf(outward ? edge.arrow : -edge.arrow);
    const line = row([`${symbol} ${outward ? edge.to : edge.from}`], [probability(edge.strength)]);
    return activates(line, () => select({ edge }));
  });
  return rows.length ? [html("h3", {}, heading), html("table", {}, ...rows)] : [];
}

function evidenceButton(node) {
  return button("Go to its bars in “What if”", () => {
    const card = cards[data.nodes.indexOf(node)];
    card.element.scrollIntoView({ block: "center" });
    focusBar(card, 0);
  });
}

function aboutNode(node) {
  return [
    html("h2", {}, node.name),
    ...(data.fitted ? [html("p", { class: "note" }, node.kind), evidenceButton(node)] : []),
    ...(data.settling ? nodeControls(node) : []),
    ...equation(node),
    ...linksOf(node, "Links and their strengths", node.edges.filter(isShown)),
    ...linksOf(node, "Below the threshold", node.edges.filter((edge) => !isShown(edge))),
    ...(node.edges.length ? [] : [html("p", {}, `No links${data.caveat ? " so far" : ""}.`)]),
  ];
}

function aboutEdge(edge) {
  const directions = [
    [`Direction${edge.reason ? " in the data" : edge.decided ? "" : " (undecided)"}`, probability(edge.direction)],
    [`P(${edge.from} → ${edge.to})`, probability(edge.forward)],
    [`P(${edge.to} → ${edge.from})`, probability(edge.backward)],
  ];
  const facts = [
    ["Strength", probability(edge.strength)],
    ...(data.directed ? directions : []),
    ...(edge.coefficient === null ? [] : [["Coefficient", coefficient(edge.coefficient)]]),
  ];
  return [
    html("h2", {}, edgeText(edge)),
    ...(data.settling ? edgeControls(edge) : []),
    html("table", {}, ...facts.map(([name, value]) => row([name], [value]))),
    ...(edge.standIn ? [html("p", {}, edge.standIn)] : []),
    ...(edge.arrow || !data.undecidedNote ? [] : [html("p", { class: "note" }, data.undecidedNote)]),
    ...shapeOf(edge),
    ...equation(data.nodes[edge.child]),
  ];
}

listeners.push(() => {
  const parts = state.edge ? aboutEdge(state.edge) : state.node ? aboutNode(state.node) : guide();
  byId("details").replaceChildren(...parts);
});
