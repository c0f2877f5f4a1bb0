// A component's readings as they were sent, with its events and the readings that were withdrawn.
import { get, refreshNow } from "./api.js";
import { html, show, svg } from "./dom.js";
import { reading, when } from "./format.js";
import { plot, showToFit } from "./plot.js";

const DAY = 86400;
const NAMES = { corrected: "repaired" };
const NEW_PART = ["installed", "replaced", "failed"];
const COLOURS = 6;
const FAR = 20; // times the spread of the other readings
const MOST_LABELLED = 4;

const isFalse = (point, series) => (series === "level" && point.fate === "withdrawn") || point.false?.includes(series);
const isFailure = ({ event, fate }) => event === "failed" && fate !== "undone";
const colour = (regime = 0) => `regime-${regime % COLOURS}`;

/** A test of whether a value is near enough to the rest to share their scale. */
function nearness(values, usual) {
  if (values.length < (usual.length ? 3 : 5)) return () => true;
  const ends = Math.ceil(values.length / 20);
  const bulk = [...values.toSorted((a, b) => a - b).slice(ends, -ends), ...usual];
  const [low, high] = [Math.min(...bulk), Math.max(...bulk)];
  const reach = FAR * Math.max(high - low, Math.abs(high) / 10) || Infinity;
  return (value) => low - reach <= value && value <= high + reach;
}

/** One measure's readings in time order, the events, and the regimes that those readings were taken in. */
function marksOf({ points, regimes: names = [], usual: usuals = {} }, series) {
  const events = points.filter(({ event }) => event).sort((a, b) => a.time - b.time);
  const changes = events.filter(({ event, fate }) => NEW_PART.includes(event) && fate !== "undone");
  const own = points.filter(({ values }) => values?.[series] !== undefined).sort((a, b) => a.time - b.time);
  const usual = Object.hasOwn(usuals, series) ? usuals[series] : [];
  const differs = new Set(usual).size > 1;
  const regimeOf = (one) => (differs ? (one.regime ?? 0) : 0);
  const regimes = [...new Set(own.map(regimeOf))]
    .sort((a, b) => a - b)
    .map((regime) => ({ regime, name: differs && names[regime], usual: usual[regime] }));
  const believed = own.filter((one) => !isFalse(one, series)).map(({ values }) => values[series]);
  const isNear = nearness(believed, usual);
  const readings = own.map((one) => ({
    time: one.time,
    value: one.values[series],
    regime: regimeOf(one),
    life: changes.filter(({ time, event }) => time < one.time || (time === one.time && event !== "failed")).length,
    kind: isFalse(one, series) ? "withdrawn" : isNear(one.values[series]) ? "reading" : "far",
  }));
  return { series, readings, events, regimes };
}

function key({ readings, events, regimes }) {
  const entry = (isShown, kind, name) => isShown && html(`span.${kind}`, html("bdi", name));
  const has = (kind) => readings.some((one) => one.kind === kind);
  return [
    regimes.map(({ regime, name }) => entry(name, colour(regime), name)),
    entry(regimes[0].usual !== undefined, "usual", "Usual"),
    entry(events.some(isFailure), "failure", "Failure"),
    entry(!events.every(isFailure), "event", "Event"),
    entry(has("withdrawn"), "withdrawn", "Withdrawn as false"),
    entry(has("far"), "far", "Off the scale"),
  ].flat();
}

function chart({ series, readings, events, regimes, onCalendar, width }) {
  const shown = (time) => when(onCalendar ? new Date(time * 1000).toJSON() : time);
  const [drawn, odd] = [true, false].map((is) => readings.filter(({ kind }) => (kind === "reading") === is));
  const usuals = regimes.filter(({ usual }) => usual !== undefined);
  const times = [...readings, ...events].map(({ time }) => time);
  const values = [...drawn.map(({ value }) => value), ...usuals.map(({ usual }) => usual)];
  const span = Math.max(...times) - Math.min(...times) || (onCalendar ? DAY : 1);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const low = series === "damage" || (least >= 0 && least < most / 2) ? 0 : least - (0.1 * (most - least) || 1);
  const high = most + (0.25 * (most - low) || 1);
  const xRange = [Math.min(...times) - span / 40, Math.max(...times) + span / 40];
  const frame = { width, height: width < 600 ? 240 : 300, title: `${series} over time`, xRange, yLow: low, yHigh: high };
  return plot({ ...frame, onCalendar, xLabel: onCalendar ? "" : "Time" }, ({ x, y, path }) => {
    const beside = (across, gap, up, text) =>
      across > width / 2 ? svg("text.end", { x: across - gap, y: up }, text) : svg("text", { x: across + gap, y: up }, text);

    function eventMark(one, number) {
      const [across, undone] = [x(one.time), one.fate === "undone"];
      const text = `${NAMES[one.event] ?? one.event}${undone ? ", undone" : ""}`;
      return svg(
        `g.event${undone ? ".undone" : isFailure(one) ? ".failure" : ""}`,
        svg("line", { x1: across, x2: across, y1: y(high), y2: y(low) }),
        number >= events.length - width / 150 && beside(across, 5, y(high) + 11 + 13 * (number % 3), text),
        svg("title", `${shown(one.time)}: ${text}`),
      );
    }

    function readingMark(one) {
      const { time, value, regime, kind } = one;
      const [cx, cy] = [x(time), y(Math.min(high, Math.max(low, value)))];
      const remark = kind === "withdrawn" ? "withdrawn as false" : regimes.find((own) => own.regime === regime).name;
      const title = svg("title", `${shown(time)}: ${reading(value)}${remark ? `, ${remark}` : ""}`);
      if (kind === "reading") return svg(`circle.reading.${colour(regime)}`, { cx, cy, r: 2.5 }, title);
      const isLabelled = odd.slice(-MOST_LABELLED).includes(one);
      return [svg(`circle.${kind}`, { cx, cy, r: 5 }, title), isLabelled && beside(cx, 9, cy + 4, reading(value))];
    }

    // A line joins only readings that can be compared: those of one part in one regime.
    const lines = series === "damage" ? [] : Map.groupBy(drawn, ({ life, regime }) => `${life} ${regime}`).values();
    return [
      events.map(eventMark),
      usuals.map(({ regime, usual }) =>
        svg(`polyline.usual.${colour(regime)}`, { points: path(xRange.map((time) => [time, usual])) }, svg("title", `Usual: ${reading(usual)}`)),
      ),
      [...lines].map((own) => svg(`polyline.raw.${colour(own[0].regime)}`, { points: path(own.map(({ time, value }) => [time, value])) })),
      readings.map(readingMark),
    ];
  });
}

export function readingsCard(id) {
  const [drawing, menu] = [html("div"), html("select", { "aria-label": "measure", change: refreshNow })];
  const [title, legend] = [html("h2"), html("p.legend")];
  const element = html("section.card.chart", { hidden: "" }, html("header", title, menu, legend), drawing);

  /** `telling` is the measure to open on. */
  async function refresh(telling) {
    const found = await get("page/readings", { id });
    const series = [...new Set(found.points.flatMap((one) => Object.keys(one.values ?? {}).filter((name) => !isFalse(one, name))))];
    if ((element.hidden = !series.length)) return;
    const chosen = [menu.value, telling, series[0]].find((name) => series.includes(name));
    show(menu, series, () => series.map((name) => html("option", { value: name }, name)));
    Object.assign(menu, { hidden: series.length < 2, value: chosen });
    title.textContent = chosen === "damage" ? "Shocks" : "Readings";
    const marks = marksOf(found, chosen);
    show(legend, marks, key);
    showToFit(drawing, { ...marks, onCalendar: found.on_calendar }, chart);
  }

  return { element, refresh };
}
