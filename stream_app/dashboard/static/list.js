// The rows of the fleet page.
import { componentLink, isDue, isRunning, orderOf, pill, reasonOf, sinceOf, statusOf, whereabouts } from "./advice.js";
import { get } from "./api.js";
import { html, show } from "./dom.js";
import { amount, chance, day, money, plural, reading, rounded } from "./format.js";
import { named, openLogForm, replaceButton, stands, undoButton } from "./log.js";

const SETTLE_MS = 600;
const HEADERS = ["Advice", "Component", "Condition", "Failure risk", "Waiting costs", "Intervals left", ""];

function gauge({ damage, limit, threshold, last_reading: last }) {
  const share = (value) => `${Math.min(100, (100 * value) / threshold)}%`;
  return [
    html(
      "div.gauge",
      html("i.worn", { style: { width: share(damage) } }),
      html("i.limit", { title: `Replace from ${amount(limit)}`, style: { left: share(limit) } }),
    ),
    html(
      "small",
      html("span", html("b", amount(damage)), ` of ${amount(threshold)}`),
      typeof last?.level === "number" && html("span", `last read ${reading(last.level)}`),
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

async function endOf({ component }) {
  const { events } = await get("api/events", { component });
  return events.findLast((line) => stands(line) && line.event !== "corrected");
}

function cells(advisory, silentNote, box) {
  const { component, notes, failure_risk: risk, remaining_life: left } = advisory;
  const running = isRunning(advisory);
  const [kind, label] = notes.includes(silentNote) ? ["silent", "Silent"] : ["note", "Note"];
  const flag = notes.length > 0 && html(`span.flag.${kind}`, { title: notes.join("\n") }, label);
  const range = running && html("small", `${rounded(left.p10)}–${rounded(left.p90)}`);
  const why = statusOf(advisory) === "continue" ? sinceOf(advisory) : reasonOf(advisory);
  return [
    html("div.advice", box, html("div", pill(advisory), !isDue(advisory) && advisory.due && html("small", `due ${day(advisory.due)}`))),
    html("div.name", componentLink(component), flag, orderOf(advisory), html("small", whereabouts(advisory))),
    html("div.wear", advisory.threshold === null ? driver(advisory) : gauge(advisory)),
    html("div.risk", running && html("b", chance(risk))),
    html("div.cost", running && advisory.cost_of_waiting >= 0 && html("b", money(advisory.cost_of_waiting))),
    html("div.left", running && html("b", rounded(left.p50)), range),
    html("div.act", advisory.replaced ? undoButton(() => endOf(advisory)) : replaceButton(advisory)),
    why && !advisory.replaced && html("small.why", html("bdi", why)),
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
  const ticked = new Map();
  const bar = html("div.ticked.writes");
  let rows = new Map();

  function clear() {
    ticked.clear();
    for (const box of body.querySelectorAll("input")) box.checked = false;
    showBar();
  }

  const showBar = () =>
    show(bar, [...ticked.keys()], (names) =>
      names.length
        ? [
            html("span", `${plural(names.length, "component")} ticked: `, html("bdi", named(names))),
            html("button", { click: clear }, "Clear"),
            html("button.primary", { click: () => openLogForm([...ticked.values()], clear) }, "Log work"),
          ]
        : [],
    );

  function tickBox(advisory) {
    const { component } = advisory;
    const change = () => (box.checked ? ticked.set(component, advisory) : ticked.delete(component), showBar());
    const box = html("input.writes", { type: "checkbox", "aria-label": `Tick ${component}`, change });
    return Object.assign(box, { checked: ticked.has(component) });
  }

  function update(advisories, silentNote) {
    const before = [...body.children];
    rows = new Map(advisories.map(({ component }) => [component, rows.get(component) ?? html("li")]));
    const after = [...rows.values()];
    for (const row of before) if (!after.includes(row)) row.remove();
    after.forEach((row, place) => {
      const advisory = advisories[place];
      row.className = `row ${statusOf(advisory)} ${isDue(advisory) ? "due" : ""}`;
      show(row, advisory, () => cells(advisory, silentNote, tickBox(advisory)));
      if (body.children[place] !== row) body.insertBefore(row, body.children[place] ?? null);
      if (before[place] && before[place] !== row) settle(row);
    });
  }

  const heading = html(
    "div.row.heading",
    HEADERS.map((header) => html("span.label", header)),
  );
  return { element: html("div.list", heading, body, bar), update };
}
