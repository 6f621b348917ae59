// Decimal strings, exactly. A float only ever sets a length on the screen, or a percentage.

import { element } from "./dom.js";

export const placesOf = (text) => (text.split(".")[1] ?? "").length;

export function toUnits(text, places) {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(places, "0").slice(0, places));
}

export function fromUnits(units, places) {
  const digits = (units < 0n ? -units : units).toString().padStart(places + 1, "0");
  const point = digits.length - places;
  return (units < 0n ? "-" : "") + digits.slice(0, point) + (places ? "." : "") + digits.slice(point);
}

export const trimmed = (text) => (text.includes(".") ? text.replace(/\.?0*$/, "") : text);
export const isZero = (text) => !/[1-9]/.test(text);

// With thousands apart, and at least `places` decimals. No digit is ever dropped.
export function figure(value, places = 0) {
  const [whole, fraction = ""] = trimmed(String(value)).split(".");
  const decimals = fraction.padEnd(places, "0");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (decimals && ".") + decimals;
}

// For a column: the zeros that only line it up are faint.
export function aligned(value, places) {
  const digits = figure(value);
  return element("span", "", digits, element("span", "pad", figure(value, places).slice(digits.length)));
}

export const columnPlaces = (texts) => Math.max(2, ...texts.map((each) => placesOf(trimmed(each))));

export function percent(rate) {
  const places = Math.max(placesOf(rate), 2);
  return `${figure(fromUnits(toUnits(rate, places), places - 2))}%`;
}

export function change(from, to) {
  if (!Number(from)) return ["–", "faint"];
  const moved = (100 * (to - from)) / from;
  return [`${moved < 0 ? "−" : "+"}${Math.abs(moved).toFixed(2)}%`, moved < 0 ? "sell" : "buy"];
}

const two = (number) => String(number).padStart(2, "0");

export function clock(seconds) {
  const time = new Date(seconds * 1000);
  return [time.getHours(), time.getMinutes(), time.getSeconds()].map(two).join(":");
}

export function day(seconds) {
  const time = new Date(seconds * 1000);
  return [time.getFullYear(), time.getMonth() + 1, time.getDate()].map(two).join("-");
}

export const dayAndClock = (seconds) => `${day(seconds)} ${clock(seconds)}`;
export const when = (seconds) =>
  day(seconds) === day(Date.now() / 1000) ? clock(seconds) : dayAndClock(seconds);

// A second market of the same two assets goes by its name.
export const marketTitle = ({ name, symbol, stock, money }) => (symbol === `${stock}_${money}` ? `${stock}/${money}` : name);
export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
