// The amount that a share of the available balance pays for, fee included, in whole steps.

import { fromUnits, placesOf, toUnits, trimmed } from "../figures.js";
import { Mistake } from "../parts/words.js";
import { quotesFor } from "./quotes.js";

// `budget` is in ticks times lots. A level with no amount has no end.
function lotsFor(budget, levels) {
  let lots = 0n;
  for (const [price, amount = budget] of levels) {
    const taken = budget / price < amount ? budget / price : amount;
    [lots, budget] = [lots + taken, budget - taken * price];
  }
  return lots;
}

// What a buy can spend before its fee. It needs the larger rate to be available.
function budgetOf(market, available, share, rates) {
  const places = Math.max(...Object.values(rates).map(placesOf));
  const [maker, taker] = [rates.maker, rates.taker].map((rate) => toUnits(rate, places));
  const whole = 10n ** BigInt(places);
  const money = (toUnits(available, market.money_prec + market.stock_prec) * share) / 100n;
  return (money * whole) / (whole + (maker > taker ? maker : taker));
}

// A buy is sized at `price`, or with none at the book's prices. `share` is a percentage.
export async function amountFor({ market, isSell, price }, share, account) {
  const asset = isSell ? market.stock : market.money;
  const available = account.available(asset) ?? "0";
  let lots = (toUnits(available, market.stock_prec) * share) / 100n;
  if (!isSell) {
    const levels = price ? [[toUnits(price, market.money_prec)]] : (await quotesFor({ market, isSell })).facing;
    if (!levels.length) throw new Mistake(`No one is selling ${market.stock} right now, so there is no price to size the order by.`);
    lots = lotsFor(budgetOf(market, available, share, account.rates(market)), levels);
  }
  if (market.step) lots -= lots % toUnits(market.step, market.stock_prec);
  if (!lots) throw new Mistake(`${share}% of your available ${asset} is too little for an order.`);
  return trimmed(fromUnits(lots, market.stock_prec));
}
