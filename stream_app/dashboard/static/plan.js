// The first screen: the work list for the coming downtime, as `wearcast plan` gives it.
import { orderOf, reasonOf, whereabouts } from "./advice.js";
import { getOrError } from "./api.js";
import { html, sentence, show, table } from "./dom.js";
import { choose, fleetList } from "./fleet.js";
import { amount, money, plural, when } from "./format.js";
import { field, timeInput } from "./inputs.js";
import { chosen } from "./view.js";
import { foldedWorkList, ordersCard, workFigures, workList } from "./work.js";

const TILES = { failed: "Failed", replace: "Replace", deferred: "Deferred", soon: "Due soon", continue: "Keep running" };
const NOTHING = ["No component yet", "The plan appears once a worker has read some readings."];

function headline({ time, counts, deferred, working, error }) {
  if (error) return [html("h1", "No plan"), html("p.lead", sentence(error))];
  if (working) return [html("h1", "Working out the plan"), html("p.lead", "The first time can take a minute.")];
  const due = counts.failed + counts.replace;
  const sentences = [
    counts.failed && `${amount(counts.failed)} of them ${counts.failed === 1 ? "has" : "have"} already failed.`,
    counts.deferred &&
      `Deferring ${amount(counts.deferred)}${due ? " more" : ""} risks ${amount(+deferred.failures_expected.toFixed(2))} failures ` +
        `before the next downtime, at an expected cost of ${money(deferred.cost_of_waiting)}.`,
    deferred.already_failed && `${amount(deferred.already_failed)} of those would stay broken.`,
    counts.continue && due + counts.deferred && `The other ${amount(counts.continue)} can keep running.`,
  ];
  return [
    html("p.eyebrow", time === null ? "Plan for the next downtime" : `Plan for a downtime at ${when(time)}`),
    html("h1", due ? `Replace ${plural(due, "component")}` : counts.deferred ? `${plural(counts.deferred, "job")} deferred` : "Nothing to replace"),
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

function checklist({ work, jobs }) {
  const more = jobs - work.length;
  const row = (job) => [
    job.action === "deferred" ? "Deferred" : html("div.box"),
    [html("b", html("bdi", job.component)), html("small", whereabouts(job)), orderOf(job)],
    [html("bdi", reasonOf(job)), job.notes.map((note) => html("small", note))],
    "",
  ];
  return [
    work.length > 0 && table(["Done", "Component", "Why", "By, and when"], work.map(row)),
    more > 0 && html("p", `And ${amount(more)} more, which \u201cwearcast plan --html\u201d prints.`),
  ];
}

const picked = (from, ...names) => Object.fromEntries(names.map((name) => [name, from[name]]));

/** Paper has no search box to show that the list is only a part. */
function narrowing(filters) {
  const words = { q: (text) => `\u201c${text}\u201d`, action: (name) => TILES[name].toLowerCase(), silent: () => "silent sensors" };
  const parts = filters.map(([name, value]) => words[name]?.(value) ?? `${name} ${value}`);
  return parts.length > 0 && html("p.lead", "This lists only: ", html("bdi", parts.join(", ")), ".");
}

export function planPage(query) {
  const work = foldedWorkList();
  const fleet = fleetList({ tiles: TILES, nothing: NOTHING, work: work.element });
  const [figures, orders] = [html("div"), html("div")];
  const [hero, spares, paper, narrowed] = [html("div.hero"), html("div"), html("div.paper"), html("div.paper")];
  const at = timeInput("Plan for another time", query.get("at"), (time) => choose({ at: time }));
  const mistake = html("small.error", { role: "alert" });
  const capacity = html("input", {
    type: "number",
    min: 0,
    max: 1e9,
    placeholder: "No limit",
    value: query.get("capacity") ?? "",
    input() {
      mistake.textContent = capacity.validity.valid ? "" : "Give a whole number, from 0.";
      choose({ capacity: capacity.validity.valid && capacity.value && String(capacity.valueAsNumber) });
    },
  });
  const controls = html(
    "div.controls.screen",
    at.element,
    field("Jobs we can do", capacity, mistake),
    html("button", { click: () => print() }, "Print checklist"),
  );

  async function refresh(overview) {
    at.goBy(overview.on_calendar);
    const plan = await getOrError("page/plan", [...fleet.asked(), ...chosen("at", "capacity")]);
    show(hero, { ...plan, components: null, work: null, machines: null, waiting: null }, headline);
    if ((fleet.element.hidden = spares.hidden = paper.hidden = figures.hidden = orders.hidden = !plan.counts)) return;
    const counts = { ...plan.counts, deferred: chosen("capacity").length || plan.machines ? plan.counts.deferred : undefined };
    fleet.update({ ...plan, counts }, overview);
    show(narrowed, fleet.filters(), narrowing);
    show(spares, plan.spares, sparesTable);
    const { machines, waiting, left_out } = plan;
    if (!machines) return show(paper, { work: plan.work, jobs: plan.jobs }, checklist);
    show(figures, picked(plan, "opened", "hours", "setup_cost", "cost", "saving"), workFigures);
    work.update(fleet.filters().some(([name]) => ["action", "silent"].includes(name)) ? {} : plan);
    show(paper, { machines, waiting, left_out }, workList);
    show(orders, picked(plan, "orders", "shortages"), ordersCard);
  }

  return { element: html("div", html("div.title", hero, controls), figures, fleet.element, narrowed, paper, orders, spares), refresh };
}
