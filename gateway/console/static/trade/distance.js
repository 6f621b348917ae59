// An order far from the market asks first.

import { figure, fromUnits, toUnits } from "../figures.js";
import { ask } from "../parts/ask.js";
import { quotesFor } from "./quotes.js";

const WORSE_PERCENT_MAX = 5n; // a buy above the market, or a sell below it
const BETTER_PERCENT_MAX = 25n; // that loses nothing, but may be a slip

// Of the last price and the best one facing the order, the one that it would be furthest below or
// above. Either alone can mislead: the last may be old, and the book nearly empty.
function marketPrice({ last, facing, beside }, isSell) {
  const prices = [last, facing[0]?.[0]].filter(Boolean).sort((a, b) => (a < b ? -1 : 1));
  return prices.at(isSell ? -1 : 0) ?? beside[0]?.[0];
}

// The last level that a market order would reach.
function reach(levels, lots) {
  return (levels.find(([, amount]) => (lots -= amount) <= 0n) ?? levels.at(-1))?.[0];
}

// Throws Withdrawn if the trader goes back. A stop's limit is measured from its stop price.
export async function askIfFar(order) {
  const { market, isSell, price, stop, amount } = order;
  if (stop && !price) return;
  const ticks = (text) => toUnits(text, market.money_prec);
  const quotes = stop ? null : await quotesFor(order);
  const from = stop ? ticks(stop) : marketPrice(quotes, isSell);
  const to = price ? ticks(price) : reach(quotes.facing, toUnits(amount, market.stock_prec));
  if (!from || !to) return;
  const gap = to < from ? from - to : to - from;
  const isWorse = to < from === isSell;
  if (100n * gap <= from * (isWorse ? WORSE_PERCENT_MAX : BETTER_PERCENT_MAX)) return;

  const shown = (units) => `${figure(fromUnits(units, market.money_prec), market.money_prec)} ${market.money}`;
  const side = isSell ? "Sell" : "Buy";
  const way = `${figure(fromUnits((1000n * gap) / from, 1))}% ${to < from ? "below" : "above"} ${stop ? "its stop price" : "the market"}`;
  const edge = isSell ? market.band_low : market.band_high;
  const isBeyondBand = !stop && edge && to !== ticks(edge) && to < ticks(edge) === isSell;
  await ask({
    title: price ? `${side} ${way}?` : `${side} at prices that reach ${way}?`,
    text: [
      isWorse ? `It can trade at prices as ${isSell ? "low" : "high"} as ${shown(to)}, and a trade cannot be undone.` : "It will not trade until the market moves that far.",
      isBeyondBand && `That is outside the price band, so expect the exchange to ${price ? "refuse it" : `stop it at ${shown(ticks(edge))}`}.`,
    ],
    facts: [["Amount", `${figure(amount)} ${market.stock}`], [price ? "Your price" : "Worst price", shown(to)], [stop ? "Stop price" : "Market price", shown(from)]],
    answers: [`${side} anyway`],
    isGrave: isWorse,
  });
}
