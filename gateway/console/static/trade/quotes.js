// The book as it is now, for judging an order. Prices are in ticks and amounts in lots.

import { toUnits } from "../figures.js";
import { signedCall } from "../signed.js";

// `facing` has the levels that the order would take, and `beside` those of its own side, best first.
export async function quotesFor({ market, isSell }) {
  const book = await signedCall(null, "spotsKline:orderBook", { symbol: market.name });
  const levels = (side) => side.map(([price, amount]) => [toUnits(price, market.money_prec), toUnits(amount, market.stock_prec)]);
  const [bids, asks] = [levels(book.buyOrders), levels(book.sellOrders)];
  return { last: toUnits(book.price, market.money_prec), facing: isSell ? bids : asks, beside: isSell ? asks : bids };
}
