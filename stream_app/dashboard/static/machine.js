// One machine: its parts, most urgent first, the readings that they share, and what to do while it is open.

import { isDue } from "./advice.js";
import { get, getOrError } from "./api.js";
import { empty, html, show } from "./dom.js";
import { plural } from "./format.js";
import { componentList } from "./list.js";
import { logbookCard } from "./logbook.js";
import { readingsCard } from "./readings.js";
import { choose, chosen, isOfLastDowntime, link } from "./view.js";
import { workList } from "./work.js";

const MOST_PARTS = 1000;

function whileOpen(plan) {
  if (plan.working) return html("p.more", "Working it out.");
  const lead = plan.machines.length ? "While it is open:" : "Nothing is worth changing while it is open.";
  return [html("h2", lead), ...workList(plan)];
}

export function machinePage(query) {
  const id = query.get("id") ?? "";
  const [title, chart, list, logbook] = [html("div"), html("div"), componentList(), logbookCard(true)];
  const card = html("section.card", { hidden: "" }, list.element);
  const answer = html("section.card.work.stopped", { hidden: "" });
  const ask = () => choose({ stopped: !chosen("stopped").length && "true" });
  const question = html("button.question", { hidden: "", "aria-pressed": false, click: ask }, "It has stopped: what else is worth doing?");
  let readings, charted;
  document.title = `${id} · wearcast`;

  function words({ count, due, groups, mismatches }) {
    if (!count && !mismatches.length) return empty(id, "No part in service is known to be in this machine.");
    const facts = [...groups, plural(count, "part"), due ? `${due} to replace` : "none to replace"];
    return [
      html("div.title", html("div", html("h1", html("bdi", id)), html("p.lead", facts.flatMap((fact) => [" · ", html("bdi", fact)]).slice(1)))),
      ...mismatches.map((text) => html("p.mismatch", html("bdi", text))),
    ];
  }

  async function refresh(overview) {
    const own = [["machine", id], ["limit", MOST_PARTS]];
    const isPlanned = overview.has_plan && !isOfLastDowntime();
    const found = await (isPlanned ? getOrError("page/plan", [...own, ...chosen("at", "capacity", "group")]) : get("api/components", own));
    if (found.error) return show(title, found, () => empty(id, found.error));
    if (found.working) return;
    logbook.update((await get("api/events", { machine: id || " " })).events);
    const { components: parts, total: count, mismatches = [] } = found;
    const groups = [...new Set(parts.map(({ group }) => group).filter(Boolean))];
    show(title, { count, due: parts.filter(isDue).length, groups, mismatches }, words);
    card.hidden = !count;
    list.update(parts, overview.silent_note);
    question.hidden = !(count && found.machines);
    question.ariaPressed = !(answer.hidden = question.hidden || !chosen("stopped").length);
    if (!answer.hidden) {
      const asked = { machine: id, opened: true, limit: 1, ...(groups.length === 1 && { group: groups[0] }) };
      const { working, machines, waiting, left_out } = await get("page/plan", asked);
      show(answer, { working, machines, waiting, left_out }, whileOpen);
    }
    // Every part has the machine's readings, and the most urgent one says which measure to show first.
    const measured = parts.find(({ threshold, drivers }) => threshold === null || drivers.length);
    if (measured && !parts.some(({ component }) => component === charted)) {
      readings = readingsCard((charted = measured.component));
      chart.replaceChildren(readings.element);
    }
    await readings?.refresh(measured?.drivers[0]?.measure);
  }

  return { element: html("div", link("a.back", "back", undefined, "← Fleet"), title, question, answer, card, chart, logbook.element), refresh };
}
