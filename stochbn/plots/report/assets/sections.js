// What is said of the network as a whole: the findings, the notes and the legend.

function finding([check, text, remedy]) {
  const name = html("b", {}, `${check.charAt(0).toUpperCase()}${check.slice(1)}.`);
  return html("li", {}, name, ` ${text} `, html("span", { class: "remedy" }, remedy));
}

function showList(id, items) {
  byId(id).hidden = items.length === 0;
  byId(id).querySelector("summary").append(` (${items.length})`);
  byId(id).querySelector("ul").append(...items);
  byId(id).open = items.length <= 3; // a long list would push the graph off the screen
}

document.body.classList.remove("no-network");
document.body.classList.toggle("unfitted", !data.fitted);
document.body.classList.toggle("undirected", !data.directed);
byId("caveat").hidden = data.caveat === "";
byId("caveat").textContent = data.caveat;
byId("arrow-meaning").textContent = data.arrowMeaning;
byId("shaped").hidden = !data.edges.some((edge) => edge.form);
byId("dashed").hidden = !data.edges.some((edge) => edge.standIn);
showList("diagnostics", data.findings.map(finding));
showList("warnings", data.warnings.map((text) => html("li", {}, text)));
