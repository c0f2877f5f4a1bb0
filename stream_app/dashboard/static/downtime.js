// What the workers advised at the last downtime, and what has been replaced since.
import { get } from "./api.js";
import { html, show } from "./dom.js";
import { fleetList } from "./fleet.js";
import { amount, plural, when } from "./format.js";

const TILES = { failed: "Failed", replace: "Replace", deferred: "Deferred", changed: "Changed since", continue: "Keep running", replaced: "Replaced" };
const NOTHING = ["No advice yet", "Each downtime gives one advisory a component. Announce one with `wearcast tick`."];

function headline({ downtime, counts, unadvised, unreadable, lacking = {} }) {
  const due = counts.failed + counts.replace;
  const total = due + (counts.deferred ?? 0) + (counts.changed ?? 0) + counts.continue + counts.replaced;
  let title = due ? `Replace ${plural(due, "component")}` : counts.deferred ? "Every job is deferred" : "Nothing to replace";
  title = total ? `${title} at this downtime` : "Waiting for the first downtime";
  const sentences = [
    ...Object.entries(lacking).map(([source, count]) => `The advice on ${plural(count, "component")} may lack readings from the source ${source}, which could not be read.`),
    counts.failed && `${amount(counts.failed)} of them ${counts.failed === 1 ? "has" : "have"} already failed.`,
    counts.deferred && `${amount(counts.deferred)} more ${counts.deferred === 1 ? "is" : "are"} due, but deferred.`,
    counts.replaced && `${amount(counts.replaced)} ${counts.replaced === 1 ? "has" : "have"} been replaced since.`,
    counts.changed && `For ${amount(counts.changed)}, the figures no longer hold.`,
    counts.continue && `${amount(counts.continue)} can keep running.`,
    unadvised && `${plural(unadvised, "new component")} will get advice at the next downtime.`,
    unreadable && `${plural(unreadable, "record")} in the advisories topic could not be read.`,
  ];
  return [
    downtime && html("p.eyebrow", "Downtime ", html("bdi", downtime.tick), ` · ${when(downtime.time)}`),
    html("h1", title),
    html("p.lead", sentences.filter(Boolean).join(" ")),
  ];
}

export function downtimePage() {
  const [hero, fleet] = [html("div.hero"), fleetList({ tiles: TILES, nothing: NOTHING })];

  async function refresh(overview) {
    const listed = await get("api/components", fleet.asked());
    show(hero, overview, headline);
    fleet.update({ ...overview, ...listed, counts: { ...overview.counts, silent: overview.silent } }, overview);
  }

  return { element: html("div", hero, fleet.element), refresh };
}
