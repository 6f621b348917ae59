// JSON that loses no digit. JavaScript's own would round an id past 2^53 into another's.

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

export const isLongInteger = (digits) => /^-?\d{16,}$/.test(digits);

// The numbers that `staysText` picks are given as strings.
export function fromJson(text, staysText = isLongInteger) {
  return JSON.parse(text.replace(STRING_OR_NUMBER, (each) => (each[0] !== '"' && staysText(each) ? `"${each}"` : each)));
}

// A BigInt is written as a number.
export function toJson(value) {
  if (typeof value === "bigint") return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson)}]`;
  return JSON.stringify(value);
}
