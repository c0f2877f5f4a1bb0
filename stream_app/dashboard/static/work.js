// The plant's work list: its figures, its jobs by machine, what waits, and the orders. On the screen and on paper.
import { componentLink, machineLink, orderOf, pill, whereabouts } from "./advice.js";
import { figure, html, show, table } from "./dom.js";
import { amount, chance, day, money, plural, when } from "./format.js";

const FIRST_SHOWN = 6;

export const workFigures = ({ opened, hours, setup_cost: setup, cost, saving }) =>
  html(
    "div.figures",
    figure("Hours", amount(hours), `on ${plural(opened, "machine")}`),
    figure("Set-up", money(setup), `of ${money(cost)} in all`),
    figure("Saving", money(saving), "for the plant, over going part by part"),
  );

const reasons = (job) => [html("bdi", job.why), job.notes.map((note) => html("small", note))];

const jobRow = (job) =>
  html(
    "li.job",
    html("div.box"),
    html("div", componentLink(job.component), orderOf(job), html("small", html("bdi", job.type), ` · ${plural(job.hours, "hour")}`)),
    html("div.why", reasons(job)),
    pill(job),
  );

const machineBlock = ({ machine, group, hours, setup_cost: setup, jobs }) =>
  html(
    "section.opening",
    html(
      "header",
      html("h3", jobs[0].machine ? machineLink(machine) : html("bdi", machine)),
      html("small", group && [html("bdi", group), " · "], plural(hours, "hour"), setup > 0 && ` · set-up ${money(setup)}`),
    ),
    html("ul", jobs.map(jobRow)),
  );

const waitingRow = (job) =>
  html(
    "li.job.waits",
    html("div", componentLink(job.component), orderOf(job), html("small", whereabouts(job))),
    html("div.why", reasons(job)),
    html("small", job.due !== null && `until ${day(job.due)}`),
  );

const more = (count, noun) => count > 0 && html("p.more", `And ${plural(count, noun)}, which \u201cwearcast plan\u201d lists.`);

export const workList = ({ machines, waiting, left_out: leftOut }) => [
  ...machines.map(machineBlock),
  more(leftOut.machines, "more machine"),
  waiting.length > 0 && html("section.waiting", html("header", html("h3", "What waits")), html("ul", waiting.map(waitingRow))),
  more(leftOut.waiting, "more part"),
];

/** The first few of a long list, until more is asked for. */
export function foldedWorkList() {
  const element = html("div.work");
  let latest, isWhole;

  function draw({ machines, waiting, leftOut }) {
    const isLong = Math.max(machines.length, waiting.length) > FIRST_SHOWN;
    const toggle = html("button", { click: () => ((isWhole = !isWhole), update(latest)) }, isWhole ? "Show fewer" : "Show the whole list");
    const first = { machines: machines.slice(0, FIRST_SHOWN), waiting: waiting.slice(0, FIRST_SHOWN), left_out: {} };
    const list = workList(isLong && !isWhole ? first : { machines, waiting, left_out: leftOut });
    return [...list, isLong && html("p.more", toggle), list.some(Boolean) && html("h3.all", "Every component")];
  }

  function update(plan) {
    const { machines = [], waiting = [], left_out: leftOut = {} } = (latest = plan);
    show(element, { machines, waiting, leftOut, isWhole }, draw);
  }

  return { element, update };
}

export const ordersCard = ({ orders = [], shortages = [] }) =>
  orders.length + shortages.length > 0 &&
  html(
    "section.card.chart.spares.orders",
    html("h2", "Spares to order"),
    shortages.map(({ type, risk }) =>
      html("p.mismatch", html("bdi", type), ` may run out before an order can arrive: the risk is ${chance(risk)}.`),
    ),
    orders.length > 0 &&
      table(
        ["Order by", "Needed by", "Type", "Count"],
        orders.map((order) => [when(order.order_by), when(order.needed_by), html("bdi", order.type), amount(order.count)]),
      ),
  );
