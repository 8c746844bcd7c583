// The toolbar. This script comes last, and starts the page.

function showControls() {
  const matches = data.nodes.filter(isMatch).length;
  const shown = data.edges.filter(isShown).length.toLocaleString("en");
  const links = `${shown} of ${counted(data.edges.length, "link")}`;
  byId("threshold").value = state.threshold;
  byId("threshold-value").textContent = state.threshold.toFixed(2);
  byId("reset").disabled = state.threshold === data.threshold;
  byId("shown").textContent = state.query ? `${links}; ${counted(matches, "node")} found` : links;
}

function search(text) {
  update({ query: text.trim().toLowerCase(), node: null, edge: null });
  const matches = data.nodes.filter(isMatch);
  if (matches.length) frameAround(matches);
  else frameAll();
}

function chooseMatch() {
  const matches = data.nodes.filter(isMatch);
  select({ node: matches.find((node) => node.name.toLowerCase() === state.query) ?? matches[0] });
}

on("threshold", "input", (event) => update({ threshold: event.target.valueAsNumber }));
on("reset", "click", () => update({ threshold: data.threshold }));
on("search", "input", (event) => search(event.target.value));
on("search", "keydown", (event) => {
  if (event.key === "Enter") chooseMatch();
});
on("zoom-in", "click", () => zoom(1.4));
on("zoom-out", "click", () => zoom(1 / 1.4));
on("zoom-fit", "click", frameAll);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") select({});
});

listeners.push(showControls);
update({});
frameAll();
