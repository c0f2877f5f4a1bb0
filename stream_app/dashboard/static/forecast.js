// Replacements, failures and cost in the coming intervals, for each type.
import { get } from "./api.js";
import { empty, figure, html, sentence, svg, table } from "./dom.js";
import { amount, plural, rounded, when } from "./format.js";
import { legend, plot, showToFit } from "./plot.js";

const MEASURES = { replacements: "Planned replacements", failures: "Failures", cost: "Cost" };
const WORK = { openings: "Machines opened", hours: "Hours", setup_cost: "Set-up cost", cost: "Whole cost" };
const CARD_PADDING = 32;
const BARS = { replacements: -0.36, failures: 0.02 };
const BAR_WIDTH = 0.34;

const SHORTEST_DAY_MS = 23 * 3600000;
const fullDay = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

/** Empty where it would only repeat the mean. */
function range({ mean, p10, p90 }) {
  const [low, high] = [rounded(p10), rounded(p90)];
  if (low !== high) return `${low}–${high}`;
  return low === rounded(mean) ? "" : `likely ${low}`;
}

/** When each interval begins, with the hour only where two could begin on one day. */
function starts(times) {
  if (!times?.[0]) return undefined;
  const dates = times.map((time) => new Date(time));
  const areDays = dates.every((date, place) => !place || date - dates[place - 1] >= SHORTEST_DAY_MS);
  return areDays ? dates.map((date) => fullDay.format(date)) : times.map(when);
}

function chart(intervals, dates, width) {
  const frame = {
    width,
    height: 260,
    title: "Expected replacements and failures in each interval",
    xLabel: dates ? "Start of the interval" : "Interval, from the coming downtime",
    xRange: [0.5, intervals.length + 0.5],
    yHigh:
      1.1 * Math.max(1, ...intervals.flatMap((row) => Object.keys(BARS).flatMap((key) => Object.values(row[key])))),
    wholeX: true,
    ...(dates && { xText: (interval) => dates[interval - 1], xSpacing: 10 * dates[0].length }),
  };
  return plot(frame, ({ x, y, path }) =>
    intervals.map((row) =>
      Object.entries(BARS).map(([measure, shift]) => {
        const { mean, p10, p90 } = row[measure];
        const [left, middle] = [row.interval + shift, row.interval + shift + BAR_WIDTH / 2];
        return [
          svg(`rect.${measure}`, { x: x(left), y: y(mean), width: x(BAR_WIDTH) - x(0), height: y(0) - y(mean), rx: 2 }),
          svg("polyline.whisker", {
            points: path([
              [middle, p10],
              [middle, p90],
            ]),
          }),
        ];
      }),
    ),
  );
}

function figures(names, intervals, total) {
  const span = plural(intervals.length, "interval");
  const totals = Object.entries(names).map(([measure, name]) =>
    figure(name, rounded(total[measure].mean), `${range(total[measure])} in ${span}`.trim()),
  );
  return html("div.figures", totals);
}

function byInterval(names, intervals, dates) {
  const cell = (spread) => [html("b", rounded(spread.mean)), " ", html("small", range(spread))];
  const rows = intervals.map((row, place) => [
    dates?.[place] ?? amount(row.interval),
    ...Object.keys(names).map((measure) => cell(row[measure])),
  ]);
  return table([dates ? "Interval from" : "Interval", ...Object.values(names)], rows);
}

/** Without a schedule the plant has dates only if its types agree on them. */
function plantSection({ machines, intervals, total }, types) {
  const agree = new Set(types.map(({ times }) => String(times))).size === 1;
  const dates = starts(intervals.map((row) => row.time)) ?? (agree ? starts(types[0].times) : undefined);
  return html(
    "section.type",
    html("h2", "The plant", html("small", ` · ${plural(machines, "machine")}, under the work list`)),
    figures(WORK, intervals, total),
    html("div.card.chart", byInterval(WORK, intervals, dates)),
  );
}

function section([type, { components, intervals, total, times }], width) {
  const dates = starts(times);
  return html(
    "section.type",
    html("h2", html("bdi", type), html("small", ` · ${plural(components, "component")}`)),
    figures(MEASURES, intervals, total),
    html(
      "div.card.chart",
      html(
        "header",
        html("h2", "In each interval"),
        legend({ replacements: MEASURES.replacements, failures: MEASURES.failures }),
      ),
      chart(intervals, dates, width - CARD_PADDING),
      byInterval(MEASURES, intervals, dates),
    ),
  );
}

function draw({ forecast, time, error, width }) {
  if (error && !forecast) return html("section.card", empty("No forecast", error));
  if (!forecast) return html("section.card", empty("Working out the forecast", "This takes a few seconds."));
  const lead = `What to expect if the advice is followed, with the range that holds 8 times in 10. As of ${when(time)}.`;
  const types = Object.values(forecast);
  const dating = types.some(({ times }) => times) && " Dates are the schedule's, or without one count from then.";
  return [
    html("div.hero", html("h1", "Spares and budget"), html("p.lead", lead, dating)),
    error && html("p.mismatch", { role: "status" }, "This forecast could not be renewed. ", sentence(error)),
    types[0]?.plant && plantSection(types[0].plant, types),
    ...Object.entries(forecast).map((entry) => section(entry, width)),
  ];
}

export function forecastPage() {
  const element = html("div");
  const refresh = async () => showToFit(element, await get("page/forecast"), draw);
  return { element, refresh };
}
