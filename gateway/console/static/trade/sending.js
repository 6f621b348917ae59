// What placing and amending share: reading a price or an amount, and telling how the order fared.

import { figure, isZero, marketTitle } from "../figures.js";
import { readNumber } from "../parts/numbers.js";

const STANDINGS = {
  PENDING: "is in the book",
  STOP_PENDING: "is waiting for its stop price",
  PARTIAL_FILLED: "is partly filled, and the rest is in the book",
  FULLY_FILLED: "is filled",
  PARTIAL_CANCELLED: "was partly filled, and the rest is cancelled",
};
const REASONS = {
  expired: "the book had no more for it",
  self_trade: "it met an order of your own",
  band: "the rest of the book is outside the price band",
};

export const readPrice = (input, market, name = "The price") =>
  readNumber(input, name, { places: market.money_prec, unit: market.money, step: market.tick });
export const readAmount = (input, market) =>
  readNumber(input, "The amount", { places: market.stock_prec, unit: market.stock, step: market.step });

// `order` is what was asked for, which a refusal's words are made from.
export async function send(venue, session, method, params, order) {
  try {
    const { id, status, endReason, fillPrice } = await session.call(method, params);
    const reason = endReason in REASONS ? `: ${REASONS[endReason]}` : "";
    const average = isZero(fillPrice) ? "" : ` Its average price is ${figure(fillPrice, order.market.money_prec)}.`;
    return `Order ${id} on ${marketTitle(order.market)} ${STANDINGS[status] ?? "ended with no fill"}${reason}.${average}`;
  } catch (failure) {
    if (failure.status === 200) await venue.refresh(); // the words give the band and the phase as they are now
    throw Object.assign(failure, { order });
  }
}
