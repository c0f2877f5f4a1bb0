// The events of a component or a machine, newest first: what, when, who and which order. And those that wait.
import { componentLink } from "./advice.js";
import { html, sentence, show } from "./dom.js";
import { plural, when } from "./format.js";
import { nameOf, openLogForm, putBackButton, stands, undoButton, whatOf } from "./log.js";

function fate(line) {
  if (line.undo_waits) return html("span.pill.waits", "Undo waiting");
  const [tone, name] = { undone: ["changed", "Undone"], waiting: ["waits", "Waiting"], rejected: ["failed", "Rejected"] }[line.fate] ?? [];
  return name && html(`span.pill.${tone}`, name);
}

const correctButton = (line) =>
  html("button.writes", { "aria-label": `Correct: ${nameOf(line)}`, click: () => openLogForm([line], null, line) }, "Correct");

function row(line, namesIt) {
  const facts = [
    line.time !== null && when(line.time),
    line.by && ["by ", html("bdi", line.by)],
    line.ref && ["order ", html("bdi", line.ref)],
    line.sent && line.sent.slice(0, 16) !== String(line.time).slice(0, 16) && `logged ${when(line.sent)}`,
    line.undone_by && ["undone by ", html("bdi", line.undone_by)],
  ];
  const isTakenBack = !stands(line) && line.fate !== "rejected";
  return html(
    `li.event${isTakenBack ? ".undone" : ""}`,
    html(
      "div",
      namesIt && [componentLink(line.component), " "],
      html("b", whatOf(line)),
      " ",
      fate(line),
      html("small", facts.filter(Boolean).flatMap((fact) => [" · ", fact]).slice(1)),
      line.why && html("small.error", sentence(line.why)),
    ),
    html(
      "div.buttons",
      stands(line) && [line.of !== null && correctButton(line), undoButton(() => line, "Undo", `Undo: ${nameOf(line)}`)],
      isTakenBack && putBackButton(line),
    ),
  );
}

export function logbookCard(namesThem) {
  const body = html("ul");
  const draw = (lines) => (lines.length ? lines.toReversed().map((line) => row(line, namesThem)) : html("li.lead", "No event has been logged."));
  return { element: html("section.card.logbook", html("h2", "Logbook"), body), update: (lines) => show(body, lines, draw) };
}

export const waitingCard = ({ waiting, more_waiting: more }) =>
  waiting.length > 0 &&
  html(
    "section.card.logbook.waiting-events",
    html("h2", "Waiting for a worker"),
    html("ul", waiting.map((line) => row(line, true))),
    more > 0 && html("p.lead", `And ${plural(more, "more event")}.`),
  );
