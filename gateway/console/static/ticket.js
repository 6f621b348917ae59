// The order form. What was typed is sent digit for digit, or not at all.

import { byId, note, pairs } from "./dom.js";
import { figure, fromUnits, isZero, pairName, placesOf, toUnits, trimmed } from "./figures.js";
import { signedCall } from "./signed.js";

const ENDINGS = {
  PENDING: "is in the book",
  PARTIAL_FILLED: "is partly filled, and the rest is in the book",
  FULLY_FILLED: "is filled",
  PARTIAL_CANCELLED: "was partly filled, and the rest is cancelled",
};

// The field's number in JSON's form, or an error that says what is wrong with it.
function decimalIn(input, name, places) {
  const text = input.value.trim();
  const fault = (reason) => Object.assign(new Error(`${name} ${reason}.`), { input });
  if (!/^\d*\.?\d*$/.test(text) || isZero(text)) throw fault("must be a number above 0, such as 1.5");
  if (placesOf(trimmed(text)) > places) throw fault(`takes up to ${places} decimal places`);
  return trimmed(fromUnits(toUnits(text, places), places));
}

const percent = (rate) => `${figure(fromUnits(toUnits(rate, 20), 18))}%`;

export class Ticket {
  #form = byId("ticket");
  #unanswered = null;
  #isSending = false;

  constructor(session, account) {
    Object.assign(this, { session, account });
    this.#form.oninput = () => this.show();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      if (!session.key) session.ask();
      else if (!this.#isSending) this.#place();
    };
  }

  setMarket(market) {
    this.market = market;
    this.#form.price.value = this.#form.amount.value = "";
    byId("price-unit").textContent = market.money;
    byId("amount-unit").textContent = market.stock;
    note(byId("outcome"), "");
    this.show();
  }

  setPrice(price) {
    this.#form.price.value = price;
    this.show();
  }

  show() {
    const { market } = this;
    if (!market) return;
    const { side, kind, price, amount } = this.#form;
    const isBuy = side.value === "buy";
    price.disabled = kind.value === "market";
    price.closest("label").hidden = price.disabled;
    amount.placeholder = isZero(market.min_amount) ? "" : `min ${market.min_amount}`;
    const spent = isBuy ? market.money : market.stock;
    const available = this.account.balances?.[spent]?.available;
    pairs(byId("estimate"), [
      ["Available", available ? `${figure(available)} ${spent}` : "–"],
      ["Value", this.#value()],
      ["Fee, maker / taker", `${percent(market.maker_fee)} / ${percent(market.taker_fee)}`],
    ]);
    const action = `${isBuy ? "Buy" : "Sell"} ${market.stock}`;
    byId("place").textContent = this.session.key ? action : "Sign in to trade";
    byId("place").ariaDisabled = this.#isSending;
  }

  #numbers() {
    const { kind, price, amount } = this.#form;
    const limit = kind.value === "market" ? null : decimalIn(price, "The price", this.market.money_prec);
    return [limit, decimalIn(amount, "The amount", this.market.stock_prec)];
  }

  #value() {
    const { money_prec, stock_prec, money } = this.market;
    try {
      const [price, amount] = this.#numbers();
      if (!price) return "At the book’s prices";
      const units = toUnits(price, money_prec) * toUnits(amount, stock_prec);
      return `${figure(fromUnits(units, money_prec + stock_prec), money_prec)} ${money}`;
    } catch {
      return "–";
    }
  }

  #order() {
    const [price, amount] = this.#numbers();
    const { side, kind } = this.#form;
    const words = JSON.stringify({
      symbol: this.market.name, // STOCK_MONEY would be the first market of these two assets
      direction: side.value === "buy" ? "LONG" : "SHORT",
      type: price ? "LIMIT" : "MARKET",
      postOnly: kind.value === "post",
      source: "console",
    });
    return `${words.slice(1, -1)},"quantity":${amount}${price ? `,"price":${price}` : ""}`;
  }

  async #place() {
    const { market } = this;
    this.#isSending = true;
    this.show();
    try {
      const fields = this.#order();
      // The same id for an order whose fate is unknown, so that it can't be placed twice.
      const id = this.#unanswered?.fields === fields ? this.#unanswered.id : crypto.randomUUID().replaceAll("-", "");
      this.#unanswered = { fields, id };
      note(byId("outcome"), "Sending…");
      const params = `{"order":{${fields},"clientOrderId":"${id}"}}`;
      const order = await signedCall(this.session.key, "spots:createOrder", params);
      this.#unanswered = null;
      const ending = ENDINGS[order.status] ?? "ended with no fill";
      note(byId("outcome"), `Order ${order.id} on ${pairName(market)} ${ending}.`);
    } catch (failure) {
      failure.input?.focus();
      const isUnknown = failure.status === 0 || failure.status >= 500;
      const advice = isUnknown ? ". Sending the same order again will not place it twice." : "";
      note(byId("outcome"), failure.message + advice, true);
    }
    this.#isSending = false;
    this.show();
  }
}
