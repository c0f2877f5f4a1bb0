// What was advised at some time, by which model and from what: `wearcast why` on the component's page.
import { STATUS_NAMES } from "./advice.js";
import { getOrError } from "./api.js";
import { html, sentence, show, table } from "./dom.js";
import { plural, reading, when } from "./format.js";
import { timeInput } from "./inputs.js";
import { choose, chosen, here } from "./view.js";

const LAST_READINGS = 20;
const HOW = { start: "from a worker's start", apply: "applied", refit: "refitted" };

function what({ values, event, of, to }) {
  if (values) return Object.entries(values).map(([name, value]) => `${name} ${reading(value)}`).join(", ");
  if (event === "reverted") return `undo of ${of ?? "the latest event"}`;
  return to === undefined ? event : `repaired to ${reading(to)}`;
}

const fate = (point) => (point.false?.length ? `withdrawn: ${point.false.join(", ")}` : point.fate);
const text = (cell) => html("bdi", cell ?? "");

const events = (title, points) =>
  points.length > 0 && [
    html("h3", title),
    table(
      ["Time", "Event", "By", "Order", "Logged", "Fate"],
      points.map((one) => [when(one.time), what(one), one.by, one.ref, one.sent && when(one.sent), fate(one)].map(text)),
    ),
  ];

function account(answer) {
  if (!answer.advisory) return html("p.lead", sentence(answer.error ?? "Reading the topics."));
  const { advisory, version, readings } = answer;
  const origin = version && [HOW[version.how] ?? version.how, version.how !== "start" && version.by && `by ${version.by}`];
  const rest = readings.length > LAST_READINGS ? `, of which these are the last ${LAST_READINGS}` : "";
  return [
    html("p.said", html(`span.pill.${advisory.action}`, STATUS_NAMES[advisory.action]), " ", text(advisory.summary)),
    html(
      "p.lead",
      advisory.tick === null ? "Between downtimes" : ["At downtime ", text(advisory.tick)],
      ` · ${when(advisory.time)} · life ${advisory.life} · model ${advisory.model} · `,
      version ? text(`version ${version.version}, ${origin.filter(Boolean).join(" ")} on ${when(version.time)}`) : "from a worker's own file",
    ),
    html("h3", readings.length ? `It had ${plural(readings.length, "reading")} of this life${rest}` : "It had no reading of this life"),
    readings.length > 0 &&
      table(
        ["Time", "Reading", "Fate"],
        readings.slice(-LAST_READINGS).map((one) => [when(one.time), what(one), fate(one)].map(text)),
      ),
    events("It knew of these events", answer.events),
    events("It did not know of these, which came later", answer.since),
    !answer.is_whole && html("p.lead", "Kafka has deleted the oldest readings and events, so some may be missing here."),
  ].flat();
}

export function whyCard(id) {
  const body = html("div.words");
  const at = timeInput("The advice that stood at", here()[1].get("then"), (then) => choose({ then }));
  const toggle = () => element.open === here()[1].has("why") || choose({ why: element.open && "open" });
  const element = html("details.card.audit", { toggle }, html("summary", html("h2", "What was advised, and why")), at.element, body);
  element.open = here()[1].has("why");

  async function refresh(onCalendar) {
    at.goBy(onCalendar);
    if (!element.open) return;
    const answer = await getOrError("page/why", [["id", id], ...chosen("then").map(([, time]) => ["at", time])]);
    if (!answer.working || !body.hasChildNodes()) show(body, answer, account);
  }

  return { element, refresh };
}
