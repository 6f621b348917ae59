// An order book: kept from depth pushes and checked against each, and drawn with depth bars.

import { element } from "../dom.js";
import { aligned, columnPlaces, figure, fromUnits, isZero, toUnits } from "../figures.js";

function crc32(text) {
  let crc = ~0;
  for (const character of text) {
    crc ^= character.charCodeAt(0);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

// The book after a push, or null if that is not the server's.
export function bookAfter(book, push, market) {
  const ticks = ([price]) => toUnits(price, market.money_prec);
  const side = (name, order) =>
    [...new Map([...(book[name] ?? []), ...(push[name] ?? [])])]
      .filter(([, amount]) => !isZero(amount))
      .sort((a, b) => (ticks(a) < ticks(b) ? -order : order));
  const [asks, bids] = [side("asks", 1), side("bids", -1)];
  const isRight = crc32([...bids, ...asks].flat().join(":")) === push.checksum;
  return isRight ? { asks, bids, last: push.last } : null;
}

// `own` holds the prices, in ticks, at which the user has an order. `picked` is the keyboard's price.
export function showBook(node, book, market, own = new Set(), picked = null) {
  if (!book) return node.replaceChildren(element("p", "empty", "Loading…"));
  const { money_prec, stock_prec } = market;
  const amounts = [...book.asks, ...book.bids].map(([, amount]) => amount);
  const places = Math.min(stock_prec, Math.max(4, columnPlaces(amounts)));
  const sum = (levels) => levels.reduce((total, [, amount]) => total + Number(amount), 0);
  const widest = Math.max(sum(book.asks), sum(book.bids));

  function side(name) {
    let lots = 0n;
    const levels = book[name].map(([price, amount]) => {
      lots += toUnits(amount, stock_prec);
      const total = fromUnits(lots, stock_prec);
      const className = own.has(toUnits(price, money_prec)) ? "level own" : "level";
      const shown = element("span", "", figure(price, money_prec));
      const level = element("div", className, shown, aligned(amount, places), aligned(total, places));
      level.dataset.price = price;
      level.classList.toggle("picked", price === picked);
      level.style.setProperty("--share", `${(100 * total) / widest}%`);
      return level;
    });
    const rows = levels.length ? levels : [element("p", "empty", `No ${name}`)];
    return element("div", { className: `side ${name}`, role: "group", ariaLabel: name }, ...rows);
  }

  const [ask, bid] = [book.asks, book.bids].map(([best]) => best && toUnits(best[0], money_prec));
  const gap = ask && bid ? figure(fromUnits(ask - bid, money_prec), money_prec) : "–";
  const titles = [`Price (${market.money})`, `Amount (${market.stock})`, "Total"];
  node.replaceChildren(
    element("div", "level titles", ...titles.map((title) => element("span", "", title))),
    side("asks"),
    element(
      "div",
      "spread",
      element("strong", "", isZero(book.last) ? "–" : figure(book.last, money_prec)),
      element("span", "faint", ask <= bid ? "Crossed" : `Spread ${gap}`),
    ),
    side("bids"),
  );
}
