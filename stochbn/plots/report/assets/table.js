// The table of links, which follows the threshold and the search.

const headers = [...document.querySelectorAll("#edges th")];
if (!data.directed) {
  headers[0].firstChild.textContent = "Variable";
  headers[1].firstChild.textContent = "Interacts with";
}
const collator = new Intl.Collator(undefined, { numeric: true });
const sorting = { key: "strength", sign: -1 };
let mostRows = 300;

function compareEdges(first, second) {
  const [a, b] = [first[sorting.key], second[sorting.key]];
  if (a === null || b === null) return (a === null) - (b === null);
  return sorting.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
}

function edgeRow(edge) {
  const numbers = [probability(edge.strength)];
  if (data.directed) numbers.push(edge.reason ?? probability(edge.direction));
  if (data.fitted) numbers.push(edge.form ?? coefficient(edge.coefficient));
  const line = row([edge.from, symbolOf(edge.arrow), edge.to], numbers);
  line.classList.toggle("selected", edge === state.edge);
  return activates(line, () => {
    select({ edge });
    frameAround(edge.ends);
    byId("explorer").scrollIntoView({ block: "nearest" });
  });
}

function fillTable() {
  const isFound = (edge) => state.query === "" || edge.ends.some(isMatch);
  const listed = data.edges.filter(isShown).filter(isFound);
  const rows = listed.sort(compareEdges).slice(0, mostRows).map(edgeRow);
  document.querySelector("#edges tbody").replaceChildren(...rows);
  byId("more").hidden = listed.length <= mostRows;
  byId("more").textContent = `Show all ${counted(listed.length, "link")}`;
  byId("table-note").textContent = listed.length ? data.tableNote : "No links to list.";
  for (const header of headers) {
    const order = sorting.sign > 0 ? "ascending" : "descending";
    header.setAttribute("aria-sort", header.dataset.key === sorting.key ? order : "none");
  }
}

for (const header of headers) {
  header.addEventListener("click", () => {
    const first = header.classList.contains("number") ? -1 : 1;
    sorting.sign = header.dataset.key === sorting.key ? -sorting.sign : first;
    sorting.key = header.dataset.key;
    fillTable();
  });
}
byId("more").addEventListener("click", () => {
  mostRows = Infinity;
  fillTable();
});
listeners.push(fillTable);
