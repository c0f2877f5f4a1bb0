// How the advice has gone for each type, and whether its model is still sound.
import { get } from "./api.js";
import { empty, figure, html, show } from "./dom.js";
import { amount, plural, rounded } from "./format.js";

const VERDICTS = { sound: ["continue", "Sound"], stale: ["failed", "Stale"], "too early": ["replaced", "Too early to say"] };

function section([type, own]) {
  const [tone, verdict] = VERDICTS[own.model];
  const [advised, rival] = [own.advice_followed + own.advice_ignored, own.cost_fixed_limit];
  return html(
    "section.type",
    html("h2", html("bdi", type), html("small", ` · ${plural(own.components, "component")}`)),
    html(
      "div.card.reason",
      html(`span.pill.${tone}`, verdict),
      html("p", own.reason),
      own.model === "stale" && [html("small", "To refit it, run this. The workers and these pages follow by themselves."), html("code", own.refit)],
    ),
    html(
      "div.figures",
      figure(
        "Advice followed",
        advised ? `${amount(own.advice_followed)} of ${amount(advised)}` : "–",
        `${amount(own.replaced_unadvised)} replaced without it`,
      ),
      figure("Failures", amount(own.failures_seen), `${rounded(own.failures_expected)} expected`),
      own.wear_ratio !== null && figure("Wear of late", `${own.wear_ratio.toFixed(2)} ×`, "what the model expected"),
      figure(
        "Cost of the ended lives",
        own.lives_ended ? amount(own.cost) : "–",
        rival !== null && `about ${amount(rival)} under a fixed limit`,
      ),
    ),
  );
}

function draw({ types }) {
  if (!types) return html("section.card", empty("Working out the review", "This takes a few seconds."));
  const lead = "Each advisory is held against what came after it.";
  return [html("div.hero", html("h1", "Is it working?"), html("p.lead", lead)), ...Object.entries(types).map(section)];
}

export function reviewPage() {
  const element = html("div");
  return { element, refresh: async () => show(element, await get("page/review"), draw) };
}
