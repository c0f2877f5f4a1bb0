// One component: the advice in words, its figures, and the chart of its life.
import { isDue, isRunning, orderOf, pill, reasonOf, sinceOf, statusOf, whereabouts } from "./advice.js";
import { getOrError } from "./api.js";
import { empty, figure, html, sentence, show, svg } from "./dom.js";
import { amount, chance, money, plural, reading, rounded, when } from "./format.js";
import { openLogForm, replaceButton, stands, undoButton } from "./log.js";
import { logbookCard } from "./logbook.js";
import { legend, plot, showToFit } from "./plot.js";
import { readingsCard } from "./readings.js";
import { chosen, isOfLastDowntime, link } from "./view.js";
import { whyCard } from "./why.js";

const timeOf = ({ time }, point) => when(typeof time === "number" ? point.time : new Date(point.time * 1000));

function chart({ advisory, trail, width }) {
  const { age, damage, threshold, remaining_life: left } = advisory;
  const running = isRunning(advisory);
  const oldest = Math.max(age, ...trail.map((point) => point.age));
  // A long tail of the remaining life runs off the chart, and does not squeeze the rest.
  const end = 1.04 * Math.max(1, oldest, running ? age + Math.min(left.p90, 2.5 * left.p50 + 1) : 0);
  const reach = (span) => {
    const drawn = Math.min(span, end - age);
    return [age + drawn, damage + (threshold - damage) * (span ? drawn / span : 1)];
  };
  const worn = [...(trail[0]?.age > 0 ? [[0, 0]] : []), ...trail.map((point) => [point.age, point.damage])];
  const limits = trail.map((point) => [point.age, point.limit]);
  const frame = {
    width,
    height: width < 600 ? 280 : 380,
    title: `Damage ${amount(damage)} against a limit of ${amount(advisory.limit)} and a threshold of ${amount(threshold)}`,
    xLabel: "Age, in intervals",
    xRange: [0, end],
    yHigh: 1.12 * Math.max(threshold, ...trail.map((point) => point.damage)),
  };
  return plot(frame, ({ x, y, path }) => [
    svg("rect.beyond", { x: x(0), y: y(frame.yHigh), width: x(end) - x(0), height: y(threshold) - y(frame.yHigh) }),
    svg("polyline.threshold", {
      points: path([
        [0, threshold],
        [end, threshold],
      ]),
    }),
    svg("text.threshold", { x: x(0) + 8, y: y(threshold) - 7 }, `Fails at ${amount(threshold)}`),
    running && [
      svg("polygon.range", {
        points: path([[age, damage], reach(left.p10), [reach(left.p90)[0], threshold], reach(left.p90)]),
      }),
      svg("polyline.median", { points: path([[age, damage], reach(left.p50)]) }),
    ],
    svg("polygon.under", { points: path([...worn, [worn.at(-1)?.[0] ?? 0, 0]]) }),
    svg("polyline.limit", { points: path(limits) }),
    svg("circle.limit", { cx: x(age), cy: y(advisory.limit), r: 3.5 }),
    svg("polyline.damage", { points: path(worn) }),
    trail.map((point) =>
      svg(
        "circle.damage",
        { cx: x(point.age), cy: y(point.damage), r: width < 600 ? 2 : 3 },
        svg("title", `${timeOf(advisory, point)}: damage ${amount(point.damage)}, limit ${amount(point.limit)}`),
      ),
    ),
    svg(`circle.now.${statusOf(advisory)}`, { cx: x(age), cy: y(damage), r: 6 }),
  ]);
}

function riskChart({ advisory, trail, width }) {
  const { age, failure_risk: risk } = advisory;
  const points = trail.map((point) => [point.age, 100 * point.risk]);
  const youngest = Math.floor(Math.min(age, ...trail.map((point) => point.age)));
  const oldest = Math.max(age, ...trail.map((point) => point.age));
  const frame = {
    width,
    height: width < 600 ? 240 : 320,
    title: `The risk of failing before the next downtime, now ${chance(risk)}`,
    xLabel: "Age, in intervals",
    xRange: [youngest, youngest + 1.04 * Math.max(1, oldest - youngest)],
    yHigh: Math.min(104, 1.15 * Math.max(1, 100 * risk, ...points.map(([, percent]) => percent))),
    yUnit: "%",
  };
  return plot(frame, ({ x, y, path }) => [
    svg("polygon.under", { points: path([[points[0]?.[0] ?? age, 0], ...points, [oldest, 0]]) }),
    svg("polyline.damage", { points: path(points) }),
    trail.map((point) =>
      svg(
        "circle.damage",
        { cx: x(point.age), cy: y(100 * point.risk), r: width < 600 ? 2 : 3 },
        svg("title", `${timeOf(advisory, point)}: ${chance(point.risk)}`),
      ),
    ),
    svg(`circle.now.${statusOf(advisory)}`, { cx: x(age), cy: y(100 * risk), r: 6 }),
  ]);
}

const driverFigure = ({ measure, value, usual }) =>
  figure(html("bdi", measure), html("bdi", reading(value)), [html("bdi", reading(usual)), " is usual"]);

function words({ advisory, latest }) {
  const { component, life, tick, time, damage, limit, threshold, remaining_life: left } = advisory;
  const running = isRunning(advisory);
  const occasion = !advisory.id ? "Planned" : tick === null ? "Between downtimes" : ["At downtime ", html("bdi", tick)];
  return [
    html(
      `div.title${isDue(advisory) ? ".due" : ""}`,
      html("div", html("h1", html("bdi", component)), html("p.lead", whereabouts(advisory), ` · life ${life}`, orderOf(advisory))),
      html(
        "div.buttons",
        latest && undoButton(() => latest, "Undo latest event"),
        html("button.writes", { click: () => openLogForm([advisory]) }, "Log work"),
        !advisory.replaced && replaceButton(advisory),
      ),
    ),
    html(
      `section.card.reason.${statusOf(advisory)}`,
      pill(advisory),
      html("p", reasonOf(advisory)),
      !advisory.replaced &&
        advisory.why &&
        html("div.own", html("span.label", "The part's own advice"), pill({ action: advisory.advice ?? (running ? "replace" : "failed") }), html("span", advisory.summary)),
      !advisory.replaced &&
        html(
          "ul",
          [sinceOf(advisory), ...advisory.notes].map((note) => note && html("li", sentence(note))),
        ),
      html("small", occasion, ` · ${when(time)} · ${advisory.policy} policy · model ${advisory.model}`),
    ),
    html(
      "div.figures",
      threshold !== null && figure("Damage", `${amount(damage)} of ${amount(threshold)}`, `replace from ${amount(limit)}`),
      figure("Failure risk", running ? chance(advisory.failure_risk) : "–", "before the next downtime"),
      running && advisory.cost_of_waiting >= 0 && figure("Waiting costs", money(advisory.cost_of_waiting), "the risk, in money"),
      figure(
        "Intervals left",
        running ? rounded(left.p50) : "–",
        running && `${rounded(left.p10)} to ${rounded(left.p90)}, with 80% chance`,
      ),
      figure("Age in intervals", rounded(advisory.age), threshold !== null && plural(advisory.shocks, "shock")),
    ),
    running &&
      advisory.drivers?.length > 0 &&
      html("section", html("h2", "What raises the risk"), html("div.figures.drivers", advisory.drivers.map(driverFigure))),
  ];
}

export function componentPage(query) {
  const id = query.get("id") ?? "";
  const [text, drawing] = [html("div"), html("div")];
  const names = { damage: "Damage", limit: "Limit", threshold: "Threshold", range: "Remaining life" };
  const card = html(
    "section.card.chart",
    { hidden: "" },
    html("header", html("h2", "This life"), legend(names)),
    drawing,
  );
  const riskDrawing = html("div");
  const riskCard = html("section.card.chart", { hidden: "" }, html("header", html("h2", "Risk over time")), riskDrawing);
  document.title = `${id} · wearcast`;

  const readings = readingsCard(id);
  const [why, logbook] = [whyCard(id), logbookCard(false)];

  async function refresh(overview) {
    const found = await getOrError("page/component", [["id", id], ...chosen("at", "capacity", "group", "type")]);
    if (found.error || (found.working && !isOfLastDowntime())) {
      return show(text, found.error ?? "", () => empty(id, found.error ?? "Working out the plan. The first time can take a minute."));
    }
    const { planned, lines } = found;
    const latest = lines.findLast(stands);
    // Until a worker has applied it, the plan is of a part that is no longer there.
    const ending = lines.findLast((line) => stands(line) && line.fate === "waiting" && line.event !== "corrected");
    const isRetired = ending ? ending.event === "retired" : found.retired;
    const ended = ending && { replaced: true, waiting: true, since: ending.event === "failed" ? "failed" : "replaced" };
    const isPublished = !planned || (found.advisory && isOfLastDowntime());
    const advisory = isRetired ? null : isPublished ? found.advisory : { ...planned, ...ended };
    const trail = advisory && found.advisory?.life === advisory.life && (isPublished || !found.advisory.replaced) ? found.trail : [];
    if (advisory && !isPublished) {
      const time = typeof planned.time === "number" ? planned.time : Date.parse(planned.time) / 1000;
      const present = { ...planned, time, risk: planned.failure_risk };
      if (!trail.some((point) => Math.abs(point.age - present.age) + Math.abs(point.risk - present.risk) < 1e-4)) trail.push(present);
      trail.sort((one, other) => one.age - other.age);
    }
    logbook.update(lines);
    card.hidden = !advisory || advisory.threshold === null;
    riskCard.hidden = !advisory || !(card.hidden || advisory.policy === "learned");
    const waits = ending ? " That is waiting for a worker." : "";
    const nothing = () => [
      empty(id, isRetired ? `It is retired, and gets no advice.${waits}` : "There is no advice on this component: it is new or unknown."),
      latest && html("div.buttons.centred", undoButton(() => latest, "Undo latest event")),
    ];
    show(text, { advisory, latest, isRetired, waits }, advisory ? words : nothing);
    if (!card.hidden) showToFit(drawing, { advisory, trail }, chart);
    if (!riskCard.hidden) showToFit(riskDrawing, { advisory, trail }, riskChart);
    await readings.refresh(advisory?.drivers?.[0]?.measure);
    await why.refresh(advisory ? typeof advisory.time !== "number" : overview.on_calendar);
  }

  const back = link("a.back", "back", undefined, "← Fleet");
  return { element: html("div", back, text, readings.element, riskCard, card, logbook.element, why.element), refresh };
}
