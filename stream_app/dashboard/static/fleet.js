// What the plan and the last downtime share: tiles, filters, rows and pages. The filters live in the address.
import { componentLink } from "./advice.js";
import { empty, html, show } from "./dom.js";
import { amount } from "./format.js";
import { componentList } from "./list.js";
import { waitingCard } from "./logbook.js";
import { choose as change, chosen } from "./view.js";

const PAGE_SIZE = 50;

/** Back to the first page. */
export const choose = (changes) => change({ offset: 0, ...changes });

/** `tiles` has a label for each count. `nothing` is the title and text for an empty fleet. `work` goes above the rows. */
export function fleetList({ tiles: labels, nothing, work }) {
  const valueOf = (name) => chosen(name)[0]?.[1] ?? "";
  const offset = () => Math.max(0, parseInt(valueOf("offset")) || 0);
  // The other list has tiles that this one lacks.
  const filters = () => chosen("q", "group", "type", "action", "silent").filter(([name, value]) => name !== "action" || value in labels);

  function tile(kind, label, filter, value) {
    const count = html("strong");
    const isChosen = () => valueOf(filter) === value;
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
      const name = valueOf(filter);
      const choices = [...new Set(["", ...names, name])];
      show(element, choices, () => choices.map((one) => html("option", { value: one }, one || `All ${filter}s`)));
      if (element.value !== name) element.value = name;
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
    value: valueOf("q"),
    input: () => choose({ q: search.value.trim() }),
  });
  const [groups, types] = [menu("group"), menu("type")];
  const list = componentList();
  const [pager, notices, waiting, retired] = [html("div.pager"), html("div"), html("div"), html("div")];

  const asked = () => [...filters(), ["offset", offset()], ["limit", PAGE_SIZE]];

  function update({ total, components, counts, groups: groupNames, types: typeNames, mismatches = [] }, overview) {
    if (offset() && !components.length) return choose({ offset: 0 });
    for (const each of tiles) each.update(counts);
    groups.update(groupNames);
    types.update(typeNames);
    show(notices, mismatches, () => mismatches.map((text) => html("p.mismatch", html("bdi", text))));
    show(waiting, { waiting: overview.waiting, more_waiting: overview.more_waiting }, waitingCard);
    show(retired, overview.retired, (names) => names.length > 0 && html("p.more.retired", "Retired: ", names.flatMap((one) => [", ", componentLink(one)]).slice(1)));
    list.update(components, overview.silent_note);
    show(pager, [offset(), total, filters()], pages);
  }

  const element = html(
    "div.screen",
    html(
      "div.tiles",
      tiles.map((each) => each.element),
    ),
    notices,
    waiting,
    html("section.card", html("div.filters", search, groups.element, types.element), work, list.element, retired, pager),
  );
  return { element, asked, filters, update };
}
