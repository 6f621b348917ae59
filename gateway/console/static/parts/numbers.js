// Reading a typed number. It is taken digit for digit, asked about, or refused, and never cut.

import { element } from "../dom.js";
import { figure, fromUnits, isZero, placesOf, toUnits, trimmed } from "../figures.js";
import { ask } from "./ask.js";
import { Mistake } from "./words.js";

const WHOLE_DIGITS_MAX = 30;
const ID_MAX = 2n ** 63n - 1n;
const writesComma = (1.5).toLocaleString().includes(",");
const filled = new WeakMap(); // what the page itself put in a field has one meaning

// Full-width and Arabic digits become plain ones, and every kind of gap a space.
const plainDigits = (text) =>
  text
    .replace(/[！-～]/g, (wide) => wide.normalize("NFKC"))
    .replace(/[٠-٩۰-۹]/g, (digit) => digit.charCodeAt(0) % 16)
    .replace(/[\s'’٬]/g, " ")
    .replace("٫", ".")
    .trim();

// With `mark` before the decimals, and `gap` or spaces between thousands (or lakhs). Null if it is no such number.
function reading(text, mark, gap) {
  const whole = `\\d*|[1-9]\\d{0,2}(?:[${gap} ]\\d{3})+|[1-9]\\d?(?:,\\d\\d)+,\\d{3}`;
  const found = /\d/.test(text) && text.match(`^(${whole})(?:[${mark}](\\d*))?$`);
  return found ? `${BigInt(found[1].replace(/\D/g, ""))}.${found[2] ?? ""}` : null;
}

// "50,000" can be 50 only in a field with three decimals, or where people write a decimal comma.
// The page writes a decimal point, so only there can "1.500" be 1500.
function meanings(input, places) {
  const text = plainDigits(input.value);
  const [byPoint, byComma] = [reading(text, ".", ","), reading(text, ",", ".")];
  const isRival = filled.get(input) !== input.value && (writesComma || (text.includes(",") && placesOf(byComma ?? "") <= places));
  return [...new Set([byPoint, (!byPoint || isRival) && byComma].filter(Boolean).map(trimmed))];
}

export function fill(input, number) {
  filled.set(input, (input.value = number));
}

// For a figure that follows the typing: the number if it has one meaning and fits, or else null.
export function peekNumber(input, places) {
  const [number, rival] = meanings(input, places);
  return number && !rival && placesOf(number) <= places ? number : null;
}

async function choose(name, typed, numbers, unit) {
  const answers = numbers.map((each) => `${each} ${unit}`.trim());
  const text = `“${typed}” can be read in two ways. Which do you mean?`;
  return numbers[await ask({ title: `${name} has two meanings`, text, answers })];
}

// Gives a decimal string, which it also leaves in the field. `step` is what it must be a multiple of.
export async function readNumber(input, name, { places, unit = "", step = null, mayBeZero = false }) {
  const mistake = (fault) => new Mistake(`${name} ${fault}.`, input);
  const numbers = meanings(input, places);
  if (!numbers.length || (isZero(numbers[0]) && !mayBeZero)) throw mistake(`must be a number${mayBeZero ? "" : " above 0"}, such as 1.5`);
  const number = numbers.length > 1 ? await choose(name, input.value.trim(), numbers, unit) : numbers[0];
  if (number.split(".")[0].length > WHOLE_DIGITS_MAX) throw mistake(`takes up to ${WHOLE_DIGITS_MAX} digits`);
  if (placesOf(number) > places) throw mistake(places ? `takes up to ${places} decimal place${places > 1 ? "s" : ""}` : "must be a whole number");
  fill(input, number);
  const [units, grid] = [toUnits(number, places), step ? toUnits(step, places) : 1n];
  if (units % grid) {
    const nearest = [0n, grid].map((more) => figure(fromUnits(units - (units % grid) + more, places))).filter((each) => !isZero(each));
    throw mistake(`must be a multiple of ${figure(step)}, such as ${nearest.join(" or ")}`);
  }
  return number;
}

// A user's id or a sequence, as a BigInt. The page shows sequences with commas, so those are taken.
export function readWhole(input, name) {
  const number = reading(plainDigits(input.value), ".", ",");
  if (!number?.endsWith(".") || toUnits(number, 0) > ID_MAX) throw new Mistake(`${name} is a whole number from 0 to ${ID_MAX}.`, input);
  return toUnits(number, 0);
}

// A labelled field with its unit, as in the order form.
export function numberField(label, unit, number) {
  const input = element("input", { name: label.toLowerCase(), inputMode: "decimal" });
  fill(input, number);
  return [element("label", "field", label, input, element("span", "", unit)), input];
}
