// The data, what the reader has chosen, and small helpers. The page joins the scripts in the order
// that page.py lists. Names reach the page only as text nodes, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const state = { threshold: data.threshold, query: "", node: null, edge: null, layout: "plain" };
const listeners = [];

for (const node of data.nodes) node.edges = [];
for (const edge of data.edges) {
  edge.ends = [data.nodes[edge.source], data.nodes[edge.target]];
  [edge.from, edge.to] = edge.ends.map((node) => node.name);
  edge.arrow = edge.decided ? 1 : 0; // 1 points to the target, and -1 to the source
  for (const node of edge.ends) node.edges.push(edge);
}

function update(changes) {
  Object.assign(state, changes);
  for (const listener of listeners) listener();
}

const select = ({ node = null, edge = null }) => update({ node, edge });
const symbolOf = (arrow) => "←—→"[arrow + 1];
const edgeText = (edge) => `${edge.from} ${symbolOf(edge.arrow)} ${edge.to}`;
const isMatch = (node) => state.query !== "" && node.name.toLowerCase().includes(state.query);
const probability = (value) => (value > 0 && value < 0.005 ? "<0.01" : value.toFixed(2));
const coefficient = (value) => (value === null ? "" : value.toPrecision(3).replace(/^-/, "−"));
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const short = (value) => number(value, 6);
const on = (id, type, action) => byId(id).addEventListener(type, action);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Links that stand in for each other reach a threshold together, so they bring their own answers.
function isShown(edge) {
  if (!edge.steps) return edge.strength >= state.threshold - 1e-9;
  if (state.threshold === data.threshold) return edge.kept;
  return edge.steps[Math.round(100 * state.threshold)] === "1";
}

function number(value, digits) {
  const plain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e15);
  const format = { maximumSignificantDigits: digits, notation: plain ? "standard" : "scientific" };
  return (value + 0).toLocaleString("en", format).replace("E", "e").replace(/^-/, "−");
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS(byId("graph").namespaceURI, tag), attributes, children);
}

// A table row of texts, then numbers.
function row(texts, numbers = []) {
  const cells = texts.map((text) => html("td", {}, text));
  return html("tr", {}, ...cells, ...numbers.map((text) => html("td", { class: "number" }, text)));
}

function button(text, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", action);
  return element;
}

function activates(element, action) {
  element.setAttribute("tabindex", 0);
  element.addEventListener("click", action);
  element.addEventListener("keydown", (event) => {
    if (event.key === "Enter") action();
  });
  return element;
}
