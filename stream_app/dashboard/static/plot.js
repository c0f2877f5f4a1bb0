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

/** `draw` is given the scales, and returns the marks. */
export function plot({ width, height, title, xLabel, xRange: [xLow, xHigh], yHigh, ...options }, draw) {
  const { yLow = 0, yUnit = "", wholeX, xText = amount, xSpacing = 70 } = options;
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
    ticks(xLow, xHigh, width / xSpacing, wholeX ? 1 : 0).map((tick) =>
      svg("text.middle", { x: x(tick), y: bottom + 18 }, xText(tick)),
    ),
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
