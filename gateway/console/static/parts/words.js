// What went wrong, in the words of the person who reads it.

import { note } from "../dom.js";
import { figure, isZero, marketTitle } from "../figures.js";
import { Failure, TIMEOUT_SECONDS } from "../requests.js";

// A fault that the page finds itself. Its message is ready to show, and `input` gets the focus.
export class Mistake extends Error {
  constructor(message, input = null) {
    super(message);
    this.input = input;
  }
}

// The person went back from a question, so there is nothing to say.
export class Withdrawn extends Error {}

export const PHASE_MEANINGS = {
  halted: "Trading is halted. You can cancel orders, but not place or amend them.",
  call: "A call auction is under way. Limit orders wait without trading until it ends, and market orders are refused.",
  retired: "This market has closed for good.",
};

function minimums({ market, filled = "0" }) {
  const amount = !isZero(market.min_amount) && `at least ${figure(market.min_amount)} ${market.stock}`;
  const value = market.min_value && `worth at least ${figure(market.min_value)} ${market.money}`;
  const rest = !isZero(filled) && `more than the ${figure(filled)} ${market.stock} that has filled`;
  const rules = [amount, value, rest].filter(Boolean).join(" and ");
  return `The order is too small.${rules && ` It must be ${rules}.`}`;
}

function outOfBand({ market, isSell, price }) {
  const edge = isSell ? market.band_low : market.band_high;
  const at = edge ? `${figure(edge, market.money_prec)} ${market.money}` : "its edge";
  if (!price) return `No one is ${isSell ? "buying" : "selling"} within the price band, which ends at ${at}. Place a limit order instead.`;
  return `The price is outside the price band. For now you cannot ${isSell ? "sell below" : "buy above"} ${at}.`;
}

// By the signed API's codes. Each is given the order that was refused.
const ORDER_REFUSALS = {
  10: ({ market, isSell }) =>
    isSell ? `You do not have enough ${market.stock} available.` : `You do not have enough ${market.money} available for this order and its fee.`,
  11: minimums,
  12: ({ market, isSell }) => `No one is ${isSell ? "buying" : "selling"} ${market.stock} right now. A limit order can wait in the book.`,
  14: () => "At this price the order would trade at once, and a post-only order must not.",
  15: () => "That order is no longer open: it has filled or was cancelled.",
  20: ({ market }) => PHASE_MEANINGS[market.phase] ?? `${marketTitle(market)} was not open for this order.`,
  21: outOfBand,
  22: ({ market }) => `You have as many open orders as ${marketTitle(market)} allows, ${market.open_orders_max}. Cancel one first.`,
  23: () => "The operator has suspended your trading.",
  24: ({ falls }) =>
    `A stop that waits for a ${falls ? "fall must be below" : "rise must be above"} the last price, and the market must have traded.`,
};

function refusedKey(cause) {
  if (cause.startsWith("Signature")) return "The secret key does not fit this access key. If you are sure of both, tell the operator: a proxy may be changing the Host header.";
  if (cause.startsWith("Timestamp")) return "This device’s clock has moved away from the exchange’s. Try again in a few seconds.";
  return "The exchange does not know this access key. It may be mistyped or revoked.";
}

function lostAnswer(why) {
  if (!navigator.onLine) return "This device is offline.";
  if (why === "silence") return `The exchange did not answer within ${TIMEOUT_SECONDS} seconds.`;
  if (why === "socket") return "The live connection to the exchange is down.";
  if (why === "connection") return `The exchange at ${location.host} cannot be reached: it or the network may be down.`;
  return `Something between you and the exchange, such as a proxy, answered with HTTP status ${why} in its place.`;
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
// "price: must be above 0" is about the field Price.
const plain = (cause) => sentence(cause.replace(/^\w+: (?=must|has|is)/, (name) => `the ${name.slice(0, -2)} `));

export function inWords(failure) {
  if (!(failure instanceof Failure)) {
    if (!(failure instanceof Mistake)) console.error(failure);
    return failure instanceof Mistake ? failure.message : `The page has a fault: ${failure.message}.`;
  }
  const { code, cause, status, order } = failure;
  if (status === 0) return lostAnswer(cause);
  if (status === 429) return "Too many requests have come from here. Wait a few seconds.";
  if (status === 503 || code === 3) return `The exchange cannot do this right now: ${cause}.`;
  if (status === 504 || code === 5) return "The exchange took too long to answer.";
  if (status === 500 || code === 2) return "The exchange had a fault of its own, which is in its log.";
  if (failure.isSigned && status === 401) return refusedKey(cause);
  if (failure.isSigned && status === 403) return `This key may not ${cause.includes("'read'") ? "read your account" : "trade"}. Ask the operator for one that may.`;
  return order && code in ORDER_REFUSALS ? ORDER_REFUSALS[code](order) : plain(cause || failure.message);
}

// Does what a person asked for, and shows in `status` the text that `work` gives, or why it failed.
export async function attempt(status, work) {
  try {
    note(status, (await work()) ?? "");
  } catch (failure) {
    failure.input?.focus();
    if (failure instanceof Withdrawn) note(status, "");
    else note(status, [inWords(failure), failure.advice].filter(Boolean).join(" "), true);
  }
}

// A form is sent once at a time.
export function onSubmit(form, status, work) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = true;
    await attempt(status, () => work(event.submitter));
    form.ariaBusy = false;
  };
}
