// What every report has: its summary and settings, and a run's answer if it is of a run.

const factRows = (facts) => facts.map((fact) => row(fact));

function fitFigure({ title, caption, image }) {
  const picture = html("img", { alt: title, src: image });
  return html("div", {}, html("h2", {}, title), picture, html("p", { class: "remark" }, caption));
}

function showRun(run) {
  byId("answer").hidden = false;
  byId("answer").classList.toggle("failed", !run.success);
  byId("headline").textContent = run.headline;
  byId("verdict").textContent = run.success ? "Why the run ended:" : "The run did not succeed:";
  byId("message").textContent = run.message;
  byId("outcome").append(...factRows(run.facts));
  byId("point").append(...factRows(run.point));
  byId("best").firstElementChild.append(` (${counted(run.point.length, "variable")})`);
  byId("best").hidden = run.point.length === 0;
  byId("point").classList.toggle("wide", run.point.some(([, value]) => value.includes("±")));
  byId("best").after(...run.notes.map((note) => html("p", { class: "remark" }, note)));
  if (run.fit.length) {
    byId("answer").after(html("section", { id: "fit", class: "card" }, ...run.fit.map(fitFigure)));
  }
  byId("convergence").append(html("img", { alt: "Convergence", src: run.convergence }));
  byId("history").hidden = run.history === null;
  if (run.history) byId("history").append(html("img", { alt: "Link history", src: run.history }));
}

byId("summary").textContent = data.summary;
byId("settings").append(...factRows(data.settings));
if (data.run) showRun(data.run);
