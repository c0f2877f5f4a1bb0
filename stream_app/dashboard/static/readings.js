// A component's readings as they were sent, with its events and the readings that were withdrawn.
import { get, refreshNow } from "./api.js";
import { html, show, svg } from "./dom.js";
import { amount, day, reading, when } from "./format.js";
import { legend, plot, showToFit } from "./plot.js";

const DAY = 86400;
const NAMES = { corrected: "repaired" };
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });

const isFalse = (point, series) => (series === "level" && point.fate === "withdrawn") || point.false?.includes(series);

function chart({ points, on_calendar: onCalendar, series, width }) {
  const shown = (time) => (onCalendar ? new Date(time * 1000).toJSON() : time);
  const readings = points
    .filter(({ values }) => values?.[series] !== undefined)
    .map((one) => ({ ...one, withdrawn: isFalse(one, series) }))
    .sort((a, b) => a.time - b.time);
  const [believed, events] = [readings.filter((one) => !one.withdrawn), points.filter(({ event }) => event)];
  const [times, values] = [points.map(({ time }) => time), believed.map((one) => one.values[series])];
  const span = Math.max(...times) - Math.min(...times) || (onCalendar ? DAY : 1);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const low = series === "damage" || (least >= 0 && least < most / 2) ? 0 : least - (0.1 * (most - least) || 1);
  const high = most + (0.25 * (most - low) || 1);
  const unit = onCalendar ? (span > 3 * DAY ? DAY : 3600) : 1;
  const frame = {
    width,
    height: width < 600 ? 240 : 300,
    title: `${series} over time`,
    xLabel: onCalendar ? "" : "Time",
    xRange: [(Math.min(...times) - span / 40) / unit, (Math.max(...times) + span / 40) / unit],
    xText: (tick) => (!onCalendar ? amount(tick) : unit === DAY ? day(shown(tick * DAY)) : clock.format(tick * 3600000)),
    xSpacing: onCalendar ? 110 : 70,
    yLow: low,
    yHigh: high,
  };
  return plot(frame, ({ x, y }) => {
    // A false reading may be far off the scale, so it is drawn at the edge.
    const place = (one) => [x(one.time / unit), y(Math.min(high, Math.max(low, one.values[series])))];
    const title = (one) => `${when(shown(one.time))}: ${reading(one.values[series])}`;
    return [
      events.map(({ time, event, fate }, number) => {
        const undone = fate === "undone";
        const [across, text] = [x(time / unit), `${NAMES[event] ?? event}${undone ? ", undone" : ""}`];
        const isLate = across > width / 2;
        return svg(
          `g.event${undone ? ".undone" : ""}`,
          svg("line", { x1: across, x2: across, y1: y(high), y2: y(low) }),
          number >= events.length - width / 150 &&
            svg(isLate ? "text.end" : "text", { x: across + (isLate ? -5 : 5), y: y(high) + 11 + 13 * (number % 3) }, text),
          svg("title", `${when(shown(time))}: ${text}`),
        );
      }),
      series !== "damage" && svg("polyline.raw", { points: believed.map(place).join(" ") }),
      readings.map((one) => {
        const [cx, cy] = place(one);
        const label = svg("title", `${title(one)}${one.withdrawn ? ", withdrawn as false" : ""}`);
        if (!one.withdrawn) return svg("circle.reading", { cx, cy, r: 2.5 }, label);
        return [svg("circle.withdrawn", { cx, cy, r: 5 }, label), svg("text.end", { x: cx - 9, y: cy + 4 }, reading(one.values[series]))];
      }),
    ];
  });
}

export function readingsCard(id) {
  const [drawing, menu] = [html("div"), html("select", { "aria-label": "measure", change: refreshNow })];
  const title = html("h2");
  const names = { event: "Event", withdrawn: "Withdrawn as false" };
  const element = html("section.card.chart", { hidden: "" }, html("header", title, menu, legend(names)), drawing);

  /** `telling` is the measure to open on. */
  async function refresh(telling) {
    const found = await get("page/readings", { id });
    const series = [...new Set(found.points.flatMap((one) => Object.keys(one.values ?? {}).filter((name) => !isFalse(one, name))))];
    if ((element.hidden = !series.length)) return;
    const chosen = [menu.value, telling, series[0]].find((name) => series.includes(name));
    show(menu, series, () => series.map((name) => html("option", { value: name }, name)));
    Object.assign(menu, { hidden: series.length < 2, value: chosen });
    title.textContent = chosen === "damage" ? "Shocks" : "Readings";
    showToFit(drawing, { ...found, series: chosen }, chart);
  }

  return { element, refresh };
}
