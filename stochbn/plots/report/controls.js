// The toolbar, and the parts of the page that never change.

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

function showFixedParts() {
  document.body.classList.toggle("unfitted", !data.fitted);
  byId("summary").textContent = data.summary;
  byId("warnings").hidden = data.warnings.length === 0;
  byId("warnings").lastElementChild.append(...data.warnings.map((text) => html("li", {}, text)));
  byId("run").hidden = data.charts.length === 0;
  byId("charts").append(...data.charts.map(([alt, src]) => html("img", { alt, src })));
  for (const [heading, facts] of data.facts) {
    const table = html("table", {}, ...facts.map((fact) => row(fact)));
    const body = html("div", { class: "scroll" }, table);
    byId("facts").append(html("section", { class: "card" }, html("h2", {}, heading), body));
  }
}

const on = (id, type, action) => byId(id).addEventListener(type, action);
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

showFixedParts();
listeners.push(showControls);
update({});
frameAll();
