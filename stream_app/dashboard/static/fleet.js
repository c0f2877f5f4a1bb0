// The first screen: what to replace at this downtime. Its filters live in the address, so a view can be shared.
import { STATUS_NAMES } from "./advice.js";
import { get, refreshNow } from "./api.js";
import { empty, html, show } from "./dom.js";
import { amount, plural, when } from "./format.js";
import { componentList } from "./list.js";

const PAGE_SIZE = 50;
const FILTERS = ["q", "group", "type", "action", "silent"];

export let lastAddress = "#/";

function headline({ downtime, counts, unadvised, unreadable }) {
  const due = counts.failed + counts.replace;
  const total = due + counts.continue + counts.replaced;
  let title = due ? `Replace ${plural(due, "component")}` : "Nothing to replace";
  title = total ? `${title} at this downtime` : "Waiting for the first downtime";
  const sentences = [
    counts.failed && `${amount(counts.failed)} of them ${counts.failed === 1 ? "has" : "have"} already failed.`,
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

export function fleetPage(query) {
  const offset = () => Math.max(0, parseInt(query.get("offset")) || 0);
  const filters = () => FILTERS.filter((name) => query.get(name)).map((name) => [name, query.get(name)]);

  function choose(changes) {
    for (const [name, value] of Object.entries({ offset: 0, ...changes })) {
      if (value) query.set(name, value);
      else query.delete(name);
    }
    history.replaceState(null, "", `#/?${query}`);
    refreshNow();
  }

  function tile(kind, label, filter, value) {
    const count = html("strong");
    const isChosen = () => query.get(filter) === value;
    const click = () => choose({ action: "", silent: "", [filter]: isChosen() ? "" : value });
    const element = html(`button.card.tile.${kind}`, { click }, html("span.label", label), count);
    function update(counts) {
      count.textContent = amount(counts[kind]);
      element.classList.toggle("none", !counts[kind]);
      element.ariaPressed = isChosen();
    }
    return { element, update };
  }

  function menu(filter) {
    const element = html("select", { "aria-label": filter, change: () => choose({ [filter]: element.value }) });
    function update(names) {
      const chosen = query.get(filter) ?? "";
      const choices = [...new Set(["", ...names, chosen])];
      show(element, choices, () => choices.map((name) => html("option", { value: name }, name || `All ${filter}s`)));
      if (element.value !== chosen) element.value = chosen;
    }
    return { element, update };
  }

  function pages([first, total]) {
    const turn = (label, to, possible) =>
      html("button", { click: () => (choose({ offset: to }), scrollTo(0, 0)) }, !possible && { disabled: "" }, label);
    if (total === 0) {
      return filters().length
        ? empty("No component matches", "Try another search, or fewer filters.")
        : empty("No advice yet", "Each downtime gives one advisory a component. Announce one with `wearcast tick`.");
    }
    return [
      html("span", `${amount(first + 1)}–${amount(Math.min(first + PAGE_SIZE, total))} of ${amount(total)}`),
      total > PAGE_SIZE && turn("Previous", Math.max(0, first - PAGE_SIZE), first > 0),
      total > PAGE_SIZE && turn("Next", first + PAGE_SIZE, first + PAGE_SIZE < total),
    ];
  }

  const hero = html("div.hero");
  const tiles = Object.entries(STATUS_NAMES).map(([status, name]) => tile(status, name, "action", status));
  tiles.push(tile("silent", "Silent sensors", "silent", "true"));
  const search = html("input", {
    type: "search",
    placeholder: "Search components and groups",
    "aria-label": "Search",
    maxlength: 256,
    value: query.get("q") ?? "",
    input: () => choose({ q: search.value.trim() }),
  });
  const [groups, types] = [menu("group"), menu("type")];
  const list = componentList();
  const pager = html("div.pager");

  async function refresh(overview) {
    const { total, components } = await get("api/components", [
      ...filters(),
      ["offset", offset()],
      ["limit", PAGE_SIZE],
    ]);
    if (offset() && !components.length) return choose({ offset: 0 });
    lastAddress = `#/?${query}`;
    show(hero, overview, headline);
    for (const each of tiles) each.update({ ...overview.counts, silent: overview.silent });
    groups.update(overview.groups);
    types.update(overview.types);
    list.update(components, overview.silent_note);
    show(pager, [offset(), total, filters()], pages);
  }

  const element = html(
    "div",
    hero,
    html(
      "div.tiles",
      tiles.map((each) => each.element),
    ),
    html("section.card", html("div.filters", search, groups.element, types.element), list.element, pager),
  );
  return { element, refresh };
}
