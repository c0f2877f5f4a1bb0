// Axes for a chart drawn at its real size in pixels, so that its text is legible on a phone.
import { html, show, svg } from "./dom.js";
import { amount, reading } from "./format.js";

function ticks(low, high, count, smallestStep = 0) {
  const rough = Math.max((high - low) / count, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step + 0);
}

const [HOUR, DAY, MONTH] = [3600, 86400, 2629746];
const CALENDAR_STEPS = [
  ...[1, 5, 15, 60, 300, 900, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 4 * DAY, 7 * DAY, 14 * DAY],
  ...[1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 2400].map((months) => months * MONTH),
];

/** Round times in the viewer's zone, in epoch seconds, each with its label. Days and months have their year. */
function calendarTicks(low, high, count) {
  const step = CALENDAR_STEPS.find((one) => one >= (high - low) / count) ?? CALENDAR_STEPS.at(-1);
  const start = new Date(low * 1000);
  const [year, month, day] = [start.getFullYear(), start.getMonth(), start.getDate()];
  const months = step / MONTH;
  const nth = (n) =>
    months >= 1 ? new Date(year, n * months - ((12 * year) % months)) : new Date(year, month, day, 0, 0, n * step);
  const clock = { hour: "numeric", minute: "2-digit", second: step < 60 ? "2-digit" : undefined };
  const date = { month: "short", day: months < 1 ? "numeric" : undefined };
  const format = new Intl.DateTimeFormat(undefined, step < DAY ? { ...date, ...clock } : { ...date, year: "numeric" });
  const found = [];
  for (let n = Math.max(Math.floor((start - nth(0)) / 1000 / step) - 1, 0); nth(n) <= high * 1000; n++)
    if (nth(n) >= start) found.push([nth(n) / 1000, format.format(nth(n))]);
  return found;
}

/** `draw` is given the scales, and returns the marks. With `onCalendar`, x is in epoch seconds. */
export function plot({ width, height, title, xLabel, xRange: [xLow, xHigh], yHigh, ...options }, draw) {
  const { yLow = 0, yUnit = "", wholeX, onCalendar, xText = amount, xSpacing = onCalendar ? 110 : 70 } = options;
  const xTicks = onCalendar
    ? calendarTicks(xLow, xHigh, width / xSpacing)
    : ticks(xLow, xHigh, width / xSpacing, wholeX ? 1 : 0).map((tick) => [tick, xText(tick)]);
  const yTicks = ticks(yLow, yHigh, height / 50);
  const left = 14 + 7 * Math.max(...yTicks.map((tick) => (reading(tick) + yUnit).length));
  const [right, top, bottom] = [width - 10, 10, height - 42];
  const x = (value) => left + ((right - left) * (value - xLow)) / (xHigh - xLow);
  const y = (value) => bottom - ((bottom - top) * (value - yLow)) / (yHigh - yLow);
  const path = (points) => points.map(([across, up]) => `${x(across)},${y(up)}`).join(" ");
  return svg(
    "svg.plot",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    yTicks.map((tick) => [
      svg("line.grid", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text.end", { x: left - 8, y: y(tick) + 4 }, reading(tick) + yUnit),
    ]),
    xTicks.map(([tick, text]) => {
      const half = 3.6 * text.length; // a long label at either end is moved in, and its mark keeps the place
      return [
        svg("line.tick", { x1: x(tick), x2: x(tick), y1: bottom, y2: bottom + 4 }),
        svg("text.middle.across", { x: Math.min(Math.max(x(tick), half), width - half), y: bottom + 18 }, text),
      ];
    }),
    svg("text.middle", { x: (left + right) / 2, y: height - 4 }, xLabel),
    draw({ x, y, path }),
  );
}

/** As `show`, with the element's `width`. It has none if its page was left while the data was on its way. */
export function showToFit(element, data, draw) {
  if (element.clientWidth) show(element, { ...data, width: element.clientWidth }, draw);
}

export const legend = (names) =>
  html(
    "p.legend",
    Object.entries(names).map(([kind, name]) => html(`span.${kind}`, name)),
  );
