// A journal entry in words.

import { figure } from "../figures.js";

const SIDES = { 1: "sell", 2: "buy" };
const text = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

export const fieldsText = (fields) =>
  Object.entries(fields)
    .filter(([, value]) => value !== "" && value !== null)
    .map(([name, value]) => `${name}=${text(value)}`)
    .join("  ");

export function detailsText({ params }) {
  const { user_id, market, side, amount, price, order_id, source } = params;
  if (!market || user_id === undefined) return fieldsText(params);
  const words = [`user ${user_id}`, market, order_id && `#${order_id}`, SIDES[side], amount];
  return [...words, price && price !== "0" && `at ${price}`, source && `“${source}”`].filter(Boolean).join(" ");
}

export function causedText({ error, events, event_count }) {
  if (error) return `refused: ${error.message}`;
  if (event_count > events.length) return `${figure(event_count)} events`;
  const counts = new Map();
  for (const { event } of events) counts.set(event, (counts.get(event) ?? 0) + 1);
  if (counts.has("deal")) counts.delete("balance"); // every deal has them
  return [...counts].map(([name, count]) => name.replace("_", " ") + (count > 1 ? ` ×${count}` : "")).join(", ") || "–";
}

export function eventText({ event, ...e }) {
  if (event === "deal") {
    const party = (fill) => `user ${fill.user} (order ${fill.order_id})`;
    return `Deal ${e.id}: ${e.amount} at ${e.price}, taken by ${party(e.taker)} from ${party(e.maker)}`;
  }
  if (event === "balance") {
    const sign = e.change.startsWith("-") ? "" : "+";
    return `User ${e.user}: ${sign}${e.change} ${e.asset} by ${e.business}, which makes ${e.balance}`;
  }
  if (event.startsWith("order_")) return `Order ${e.id} of user ${e.user} ${event.slice(6)}, with ${e.left} left`;
  return `${event}: ${fieldsText(e)}`;
}
