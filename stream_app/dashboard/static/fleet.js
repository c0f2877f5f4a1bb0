// What the plan and the last downtime share: tiles, filters, rows and pages. The filters live in the address.
import { refreshNow } from "./api.js";
import { empty, html, show } from "./dom.js";
import { amount } from "./format.js";
import { componentList } from "./list.js";

const PAGE_SIZE = 50;
const FILTERS = ["q", "group", "type", "action", "silent"];

export let lastAddress = "#/";

/** `tiles` has a label for each count. `nothing` is the title and text for an empty fleet. `work` goes above the rows. */
export function fleetList(path, query, { tiles: labels, nothing, work }) {
  const offset = () => Math.max(0, parseInt(query.get("offset")) || 0);
  const filters = () => FILTERS.filter((name) => query.get(name)).map((name) => [name, query.get(name)]);

  function choose(changes) {
    for (const [name, value] of Object.entries({ offset: 0, ...changes })) {
      if (value) query.set(name, value);
      else query.delete(name);
    }
    history.replaceState(null, "", `${path}?${query}`);
    refreshNow();
  }

  function tile(kind, label, filter, value) {
    const count = html("strong");
    const isChosen = () => query.get(filter) === value;
    const click = () => choose({ action: "", silent: "", [filter]: isChosen() ? "" : value });
    const element = html(`button.card.tile.${kind}`, { click }, html("span.label", label), count);
    function update(counts) {
      count.textContent = amount(counts[kind]);
      element.hidden = counts[kind] === undefined;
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
        : empty(...nothing);
    }
    return [
      html("span", `${amount(first + 1)}–${amount(Math.min(first + PAGE_SIZE, total))} of ${amount(total)}`),
      total > PAGE_SIZE && turn("Previous", Math.max(0, first - PAGE_SIZE), first > 0),
      total > PAGE_SIZE && turn("Next", first + PAGE_SIZE, first + PAGE_SIZE < total),
    ];
  }

  const tiles = Object.entries(labels).map(([status, name]) => tile(status, name, "action", status));
  tiles.push(tile("silent", "Silent sensors", "silent", "true"));
  const search = html("input", {
    type: "search",
    placeholder: "Search components, machines and groups",
    "aria-label": "Search",
    maxlength: 256,
    value: query.get("q") ?? "",
    input: () => choose({ q: search.value.trim() }),
  });
  const [groups, types] = [menu("group"), menu("type")];
  const list = componentList(!work);
  const [pager, notices] = [html("div.pager"), html("div")];

  const asked = () => [...filters(), ["offset", offset()], ["limit", PAGE_SIZE]];

  function update({ total, components, counts, groups: groupNames, types: typeNames, mismatches = [] }, silentNote) {
    if (offset() && !components.length) return choose({ offset: 0 });
    lastAddress = `${path}?${query}`;
    for (const each of tiles) each.update(counts);
    groups.update(groupNames);
    types.update(typeNames);
    show(notices, mismatches, () => mismatches.map((text) => html("p.mismatch", html("bdi", text))));
    list.update(components, silentNote);
    show(pager, [offset(), total, filters()], pages);
  }

  const element = html(
    "div.screen",
    html(
      "div.tiles",
      tiles.map((each) => each.element),
    ),
    notices,
    html("section.card", html("div.filters", search, groups.element, types.element), work, list.element, pager),
  );
  return { element, asked, choose, update };
}
