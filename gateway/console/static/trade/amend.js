// Changing an open order's price or amount, in one step and under the same id.

import { figure, isZero, marketTitle } from "../figures.js";
import { ask } from "../parts/ask.js";
import { numberField, peekNumber } from "../parts/numbers.js";
import { Mistake } from "../parts/words.js";
import { askIfFar } from "./distance.js";
import { readAmount, readPrice, send } from "./sending.js";

export function amend(venue, session, order) {
  const market = venue.markets.get(order.market.name);
  const [priceField, priceInput] = numberField("Price", market.money, order.price);
  const [amountField, amountInput] = numberField("Amount", market.stock, order.amount);

  // Only what was changed is sent. The rest may be off a grid that came later, or amended from elsewhere.
  async function act() {
    const changed = async (input, old, places, read) => (peekNumber(input, places) === old ? undefined : read(input, market));
    const price = await changed(priceInput, order.price, market.money_prec, readPrice);
    const quantity = await changed(amountInput, order.amount, market.stock_prec, readAmount);
    if (!price && !quantity) throw new Mistake("Change the price or the amount.", priceInput);
    const wanted = { ...order, market, price: price ?? order.price, amount: quantity ?? order.amount };
    if (price) await askIfFar(wanted);
    return send(venue, session, "spots:amend", { orderId: order.id, price, quantity }, wanted).catch((failure) => {
      throw Object.assign(failure, { advice: failure.isInDoubt && "It may have been amended. Sending the same again does no harm." });
    });
  }

  return ask({
    title: `Amend order ${order.id}: ${order.isSell ? "sell" : "buy"} on ${marketTitle(market)}`,
    text: [
      "A smaller amount at the same price keeps its place in the queue. Any other change goes to the back.",
      !isZero(order.filled) && `The amount is the new total, with the ${figure(order.filled)} ${market.stock} that has filled.`,
    ],
    content: [priceField, amountField],
    answers: ["Amend"],
    act,
  });
}
