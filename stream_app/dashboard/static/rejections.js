// Input that the workers refused, by reason.
import { get } from "./api.js";
import { empty, html, sentence, show } from "./dom.js";
import { amount, plural, when } from "./format.js";

const entry = ({ time, message, origin, key, value }) =>
  html(
    "li",
    html("p", html("bdi", sentence(message ?? ""))),
    html("code", value ?? "(no value)"),
    html("small", `${when(time)} · `, html("bdi", origin), key !== null && [" · key ", html("bdi", key)]),
  );

const section = ({ reason, count, latest }) =>
  html(
    "section.card.rejected",
    html("header", html("h2", reason), html("span.badge", amount(count))),
    html("ul", latest.map(entry)),
  );

function draw({ reasons }) {
  const total = reasons.reduce((sum, { count }) => sum + count, 0);
  if (!total)
    return html(
      "section.card",
      empty("Nothing was rejected", "Input that a worker cannot use appears here, with the reason, until it is resent."),
    );
  const advice = "These changed no advice. Here are the newest for each reason; `wearcast rejected` lists them all.";
  return [
    html("div.hero", html("h1", plural(total, "rejected input")), html("p.lead", sentence(advice))),
    ...reasons.map(section),
  ];
}

export function rejectionsPage() {
  const element = html("div");
  return { element, refresh: async () => show(element, await get("page/rejections"), draw) };
}
