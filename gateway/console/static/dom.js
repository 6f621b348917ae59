// Building the page. A string only ever becomes a text node.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, typeof properties === "string" ? { className: properties } : properties);
  node.append(...children);
  return node;
}

export const cell = (className, ...children) => element("td", className, ...children);
export const row = (...cells) => element("tr", "", ...cells);

export function pairs(list, entries) {
  const pair = ([name, value, tone = ""]) =>
    element("div", "", element("dt", "", name), element("dd", tone, value));
  list.replaceChildren(...entries.filter(Boolean).map(pair));
  return list;
}

export function note(node, text, isError = false) {
  if (node.textContent !== text) node.textContent = text;
  node.classList.toggle("error", isError);
}

const drawn = new WeakMap();

// Rows whose item is unchanged stay in place, so that a click or the focus on one is not lost.
export function showRows(body, items, build, whenEmpty) {
  const before = drawn.get(body) ?? new Map();
  const rows = new Map();
  for (const item of items) {
    const key = JSON.stringify(item);
    rows.set(key, before.get(key) ?? build(item));
  }
  const empty = () => row(element("td", { className: "empty", colSpan: 20 }, whenEmpty));
  if (!rows.size) rows.set(whenEmpty, before.get(whenEmpty) ?? empty());
  const hadFocus = body.contains(document.activeElement);
  for (const [key, node] of before) if (rows.get(key) !== node) node.remove();
  let next = body.firstChild;
  for (const node of rows.values()) {
    if (node === next) next = next.nextSibling;
    else body.insertBefore(node, next);
  }
  drawn.set(body, rows);
  if (hadFocus && !body.contains(document.activeElement)) keepFocusAt(body);
}

// The keyboard goes on from here, and not from the top of the page.
export function keepFocusAt(node) {
  node.tabIndex = -1;
  node.focus({ preventScroll: true });
}

export const button = (text, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, text);

// The choice stays, and so does an open list, unless the options have changed.
export function showOptions(select, options) {
  const shown = [...select.options].map((each) => [each.text, each.value]);
  if (JSON.stringify(shown) === JSON.stringify(options)) return;
  const chosen = select.value;
  select.replaceChildren(...options.map(([text, value]) => new Option(text, value, false, value === chosen)));
}

export function press(group, value) {
  for (const each of group.children) each.ariaPressed = each.value === String(value);
}

// Runs `work` one at a time. Asks that come meanwhile share one more run.
export function coalesced(work) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}

export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
