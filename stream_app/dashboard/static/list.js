// The rows of the fleet page.
import { isDue, isRunning, pill, replaceButton, statusOf, whereabouts } from "./advice.js";
import { html, show } from "./dom.js";
import { amount, chance, reading, rounded } from "./format.js";

const SETTLE_MS = 600;
const HEADERS = ["Advice", "Component", "Condition", "Failure risk", "Intervals left", ""];

function gauge({ damage, limit, threshold }) {
  const share = (value) => `${Math.min(100, (100 * value) / threshold)}%`;
  return [
    html(
      "div.gauge",
      html("i.worn", { style: { width: share(damage) } }),
      html("i.limit", { style: { left: share(limit) } }),
    ),
    html(
      "small",
      html("span", html("b", amount(damage)), ` of ${amount(threshold)}`),
      html("span", `limit ${amount(limit)}`),
    ),
  ];
}

/** For a part without a threshold: the measure that raises its risk most. */
function driver({ drivers: [first] }) {
  if (!first) return html("small", "Nothing unusual");
  return [
    html("div.driver", html("bdi", first.measure), " ", html("b", html("bdi", reading(first.value)))),
    html("small", html("span", html("bdi", reading(first.usual)), " is usual")),
  ];
}

function cells(advisory, silentNote) {
  const { component, notes, failure_risk: risk, remaining_life: left } = advisory;
  const running = isRunning(advisory);
  const [kind, label] = notes.includes(silentNote) ? ["silent", "Silent"] : ["note", "Note"];
  const flag = notes.length > 0 && html(`span.flag.${kind}`, { title: notes.join("\n") }, label);
  const link = html("a", { href: `#/component?${new URLSearchParams({ id: component })}` }, html("bdi", component));
  const range = running && html("small", `${rounded(left.p10)}–${rounded(left.p90)}`);
  return [
    html("div.advice", pill(advisory)),
    html("div.name", link, flag, html("small", whereabouts(advisory))),
    html("div.wear", advisory.threshold === null ? driver(advisory) : gauge(advisory)),
    html("div.risk", running && html("b", chance(risk))),
    html("div.left", running && html("b", rounded(left.p50)), range),
    html("div.act", !advisory.replaced && replaceButton(advisory)),
  ];
}

/** A row that has just slid into another's place cannot be pressed by a click meant for that one. */
function settle(row) {
  const button = row.querySelector("button:enabled");
  if (!button) return;
  button.disabled = true;
  setTimeout(() => (button.disabled = false), SETTLE_MS);
}

export function componentList() {
  const body = html("ul.rows");
  let rows = new Map();

  function update(advisories, silentNote) {
    const before = [...body.children];
    rows = new Map(advisories.map(({ component }) => [component, rows.get(component) ?? html("li")]));
    const after = [...rows.values()];
    for (const row of before) if (!after.includes(row)) row.remove();
    after.forEach((row, place) => {
      const advisory = advisories[place];
      row.className = `row ${statusOf(advisory)} ${isDue(advisory) ? "due" : ""}`;
      show(row, advisory, () => cells(advisory, silentNote));
      if (body.children[place] !== row) body.insertBefore(row, body.children[place] ?? null);
      if (before[place] && before[place] !== row) settle(row);
    });
  }

  const heading = html(
    "div.row.heading",
    HEADERS.map((header) => html("span.label", header)),
  );
  return { element: html("div.list", heading, body), update };
}
