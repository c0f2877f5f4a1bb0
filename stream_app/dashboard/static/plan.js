// The first screen: the work list for the coming downtime, as `wearcast plan` gives it.
import { whereabouts } from "./advice.js";
import { get } from "./api.js";
import { html, show, table } from "./dom.js";
import { fleetList } from "./fleet.js";
import { amount, money, plural, when } from "./format.js";
import { foldedWorkList, ordersCard, workFigures, workList } from "./work.js";

const TILES = { failed: "Failed", replace: "Replace", deferred: "Deferred", soon: "Due soon", continue: "Keep running" };
const NOTHING = ["No component yet", "The plan appears once a worker has read some readings."];

function headline({ time, counts, deferred, working, error }) {
  if (error) return [html("h1", "No plan"), html("p.lead", error)];
  if (working) return [html("h1", "Working out the plan"), html("p.lead", "The first time can take a minute.")];
  const due = counts.failed + counts.replace;
  const sentences = [
    counts.failed && `${amount(counts.failed)} of them ${counts.failed === 1 ? "has" : "have"} already failed.`,
    counts.deferred &&
      `Deferring ${amount(counts.deferred)} more risks ${amount(+deferred.failures_expected.toFixed(2))} failures ` +
        `before the next downtime, at an expected cost of ${money(deferred.cost_of_waiting)}.`,
    deferred.already_failed && `${amount(deferred.already_failed)} of those would stay broken.`,
    counts.continue && due + counts.deferred && `The other ${amount(counts.continue)} can keep running.`,
  ];
  return [
    html("p.eyebrow", time === null ? "Plan for the next downtime" : `Plan for a downtime at ${when(time)}`),
    html("h1", due ? `Replace ${plural(due, "component")}` : "Nothing to replace"),
    html("p.lead", sentences.filter(Boolean).join(" ")),
  ];
}

const sparesTable = (spares) =>
  spares.length > 0 &&
  html(
    "section.card.chart.spares",
    html("h2", "Spares to have ready"),
    html("small", "Later dates are each part's likeliest. The forecast gives the range."),
    table(
      ["For the downtime at", "Type", "Count"],
      spares.map(({ due, type, count }) => [when(due), html("bdi", type), amount(count)]),
    ),
  );

function checklist({ work, counts }) {
  const more = counts.failed + counts.replace + counts.deferred - work.length;
  const row = (job) => [
    job.action === "deferred" ? "Deferred" : html("div.box"),
    [html("b", html("bdi", job.component)), html("small", whereabouts(job))],
    [html("bdi", job.summary), job.notes.map((note) => html("small", note))],
    "",
  ];
  return [
    work.length > 0 && table(["Done", "Component", "Why", "By, and when"], work.map(row)),
    more > 0 && html("p", `And ${amount(more)} more, which \u201cwearcast plan --html\u201d prints.`),
  ];
}

const picked = (from, ...names) => Object.fromEntries(names.map((name) => [name, from[name]]));

/** A time input holds the viewer's own zone, and the address holds UTC. */
const localText = (time) => new Date(Date.parse(time) - new Date(time).getTimezoneOffset() * 60000).toJSON()?.slice(0, 16);

export function planPage(query) {
  const work = foldedWorkList();
  const fleet = fleetList("#/", query, { tiles: TILES, nothing: NOTHING, work: work.element });
  const [figures, orders] = [html("div"), html("div")];
  const [hero, spares, paper] = [html("div.hero"), html("div"), html("div.paper")];
  const field = (label, input) => html("label", html("span.label", label), input);
  const at = html("input", {
    step: "any",
    change: () => fleet.choose({ at: at.value && (at.type === "number" ? at.value : new Date(at.value).toJSON()) }),
  });
  const capacity = html("input", {
    type: "number",
    min: 0,
    placeholder: "No limit",
    value: query.get("capacity") ?? "",
    input: () => capacity.validity.valid && fleet.choose({ capacity: capacity.value }),
  });
  const controls = html(
    "div.controls.screen",
    field("Plan for another time", at),
    field("Jobs we can do", capacity),
    html("button", { click: () => print() }, "Print checklist"),
  );

  async function refresh(overview) {
    if (!at.hasAttribute("type")) {
      at.type = overview.on_calendar ? "datetime-local" : "number";
      at.value = (query.get("at") && (overview.on_calendar ? localText(query.get("at")) : query.get("at"))) ?? "";
    }
    const own = ["at", "capacity"].filter((name) => query.get(name)).map((name) => [name, query.get(name)]);
    const plan = await get("page/plan", [...fleet.asked(), ...own]).catch((error) => {
      if (error.status !== 400) throw error;
      return { error: error.message };
    });
    show(hero, { ...plan, components: null, work: null, machines: null, waiting: null }, headline);
    if ((fleet.element.hidden = spares.hidden = paper.hidden = figures.hidden = orders.hidden = !plan.counts)) return;
    const counts = { ...plan.counts, deferred: query.get("capacity") || plan.machines ? plan.counts.deferred : undefined };
    fleet.update({ ...plan, counts }, overview.silent_note);
    show(spares, plan.spares, sparesTable);
    const { machines, waiting, left_out } = plan;
    if (!machines) return show(paper, { work: plan.work, counts: plan.counts }, checklist);
    show(figures, picked(plan, "opened", "hours", "setup_cost", "cost", "saving"), workFigures);
    work.update(query.get("action") || query.get("silent") ? {} : plan);
    show(paper, { machines, waiting, left_out }, workList);
    show(orders, picked(plan, "orders", "shortages"), ordersCard);
  }

  return { element: html("div", html("div.title", hero, controls), figures, fleet.element, paper, orders, spares), refresh };
}
