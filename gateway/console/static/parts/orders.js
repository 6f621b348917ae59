// Orders as a table's columns. The trader's API and the operator's each give theirs this shape:
// id, time, market, isSell, price (null at market), stop (or null), falls, amount, filled and ending.

import { element } from "../dom.js";
import { aligned, figure, marketTitle, when } from "../figures.js";

const ENDINGS = {
  filled: "Filled",
  cancelled: "Cancelled",
  expired: "Expired: the book had no more",
  self_trade: "Cancelled: it met the user’s own order",
  band: "Stopped at the price band",
  stop_failed: "Fired, but its order was refused",
};

const price = (text, market) => figure(text, market.money_prec);

function kind({ stop, falls, market, price: limit, isPostOnly }) {
  if (stop) return `Stop, on a ${falls ? "fall" : "rise"} to ${price(stop, market)}`;
  return isPostOnly ? "Post only" : limit ? "Limit" : "Market";
}

export const TIME = ["Time", "text faint", (each) => when(each.time)];
export const MARKET = ["Market", "text", (each) => marketTitle(each.market)];
export const SIDE = ["Side", "text", ({ isSell }) => (isSell ? element("span", "sell", "Sell") : element("span", "buy", "Buy"))];
export const PRICE = ["Price", "", (each) => (each.price ? price(each.price, each.market) : "Market")];
export const AMOUNT = ["Amount", "", ({ amount, market, isByMoney }) => (isByMoney ? `${figure(amount)} ${market.money}` : aligned(amount, market.stock_prec))];
export const ENDING = ["End", "text", (each) => ENDINGS[each.ending] ?? "Ended"];
export const ORDER_COLUMNS = [
  ["Order", "text", (each) => each.id],
  TIME,
  MARKET,
  SIDE,
  ["Type", "text", kind],
  PRICE,
  AMOUNT,
  ["Filled", "", (each) => aligned(each.filled, each.market.stock_prec)],
];

// A row is drawn again when its item changes, so it holds only what does not move with the band.
export const namesOf = ({ name, symbol, stock, money, stock_prec, money_prec }) => ({ name, symbol, stock, money, stock_prec, money_prec });
