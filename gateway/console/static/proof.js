// A user's check of a proof of liabilities, as docs/proofs.md gives it, and the button that runs it.

import { button, element } from "./dom.js";
import { dayAndClock, figure, fromUnits, toUnits, trimmed } from "./figures.js";
import { ask } from "./parts/ask.js";
import { saveFile } from "./parts/save.js";
import { Table } from "./parts/table.js";
import { Mistake, attempt } from "./parts/words.js";

const PLACES = 30;
const LEAVES_MAX = 16;
const PATH_STEPS_MAX = 64;
const LAST_SECOND = 253402300799;
const AMOUNT = /^(0|[1-9][0-9]{0,59})(\.[0-9]{0,29}[1-9])?$/;
const ASSET = /^[A-Za-z0-9][A-Za-z0-9_./:-]{0,29}$/;
const WHOLE = /^(0|[1-9][0-9]{0,18})$/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|-?\d[\d.eE+-]*/g;
const ENVELOPE = ["result", "error", "id", "jsonrpc"];

class ProofError extends Error {}

function need(condition, reason) {
  if (!condition) throw new ProofError(reason);
}

// Reading. Each member must be there, once, in its one spelling.

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

function parsed(text, name) {
  let value;
  let unseenNames = 0;
  // JSON.parse says nothing of a member that comes twice, or of how a number was spelt.
  const plain = (token, colon) => {
    if (colon) unseenNames += 1;
    return token[0] === '"' || WHOLE.test(token) ? token : "-1";
  };
  const count = (_, each) => {
    if (isObject(each)) unseenNames -= Object.keys(each).length;
    return each;
  };
  try {
    JSON.parse(text);
    value = JSON.parse(text.replace(STRING_OR_NUMBER, plain), count);
  } catch {
    need(false, `the ${name} is not valid JSON`);
  }
  need(!unseenNames, `the ${name} has a member twice`);
  if (!isObject(value) || !Object.keys(value).every((each) => ENVELOPE.includes(each))) return value;
  need((value.error ?? null) === null, `the ${name} is a reply with an error`);
  return value.result;
}

// `readers` has a function for each member, which is given its value and its place.
function members(value, place, readers) {
  need(isObject(value), `${place} must be a JSON object`);
  for (const name of Object.keys(value)) need(Object.hasOwn(readers, name), `${place} has an unknown member`);
  const read = ([name, reader]) => {
    need(Object.hasOwn(value, name), `${place}.${name} is missing`);
    return [name, reader(value[name], `${place}.${name}`)];
  };
  return Object.fromEntries(Object.entries(readers).map(read));
}

const listOf = (fewest, most, readers) => (value, place) => {
  need(Array.isArray(value) && value.length >= fewest && value.length <= most, `${place} must be a list of ${fewest} to ${most}`);
  return value.map((each, index) => members(each, `${place}[${index}]`, readers));
};

const wholeUpTo = (most) => (value, place) => {
  need(Number.isInteger(value) && value >= 0 && value <= most, `${place} must be a whole number from 0 to ${most}`);
  return value;
};
const whole = wholeUpTo(Number.MAX_SAFE_INTEGER);

function userId(value, place) {
  const isLong = typeof value === "string" && WHOLE.test(value) && BigInt(value) >= 2n ** 53n && BigInt(value) < 2n ** 63n;
  return isLong ? value : String(whole(value, place));
}

const bytesOf = (count) => (value, place) => {
  need(typeof value === "string" && value.length === 2 * count && /^[0-9a-f]+$/.test(value), `${place} must be ${2 * count} hexadecimal digits`);
  return Uint8Array.from(value.match(/../g), (pair) => parseInt(pair, 16));
};
const digest = bytesOf(32);

// A Map of BigInts, since an asset may be called "constructor".
const amountsOf = (hasZeros) => (value, place) => {
  need(isObject(value), `${place} must be a JSON object`);
  const read = ([asset, amount]) => {
    need(ASSET.test(asset), `${place} has a name that is not an asset's`);
    need(typeof amount !== "string" || amount[0] !== "-", `${place}.${asset} is negative, which would hide what others are owed`);
    need(typeof amount === "string" && AMOUNT.test(amount) && (hasZeros || amount !== "0"), `${place}.${asset} is not an amount in plain form`);
    return [asset, toUnits(amount, PLACES)];
  };
  return new Map(Object.entries(value).map(read));
};

function side(value, place) {
  need(value === "left" || value === "right", `${place} must be "left" or "right"`);
  return value;
}

const REPORT = { sequence: whole, head: digest, time: wholeUpTo(LAST_SECOND), totals: amountsOf(true), root: digest, public_key: digest, signature: bytesOf(64) };
const STEP = { side, hash: digest, sums: amountsOf(false) };
const LEAF = { salt: digest, amounts: amountsOf(false), path: listOf(1, PATH_STEPS_MAX, STEP) };
const PROOF = { sequence: whole, user: userId, balances: amountsOf(true), leaves: listOf(2, LEAVES_MAX, LEAF) };

// Hashing.

const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
const spelt = (units) => trimmed(fromUnits(units, PLACES));
const inOrder = (amounts) => [...amounts.keys()].sort().map((asset) => [asset, spelt(amounts.get(asset))]);

function joined(fields) {
  const parts = fields.map((field) => {
    if (field instanceof Map) return joined(inOrder(field).flat());
    return field instanceof Uint8Array ? field : new TextEncoder().encode(field);
  });
  const bytes = new Uint8Array(parts.reduce((size, part) => size + 4 + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    new DataView(bytes.buffer).setUint32(offset, part.length);
    bytes.set(part, offset + 4);
    offset += 4 + part.length;
  }
  return bytes;
}

const hashed = async (...fields) => new Uint8Array(await crypto.subtle.digest("SHA-256", joined(fields)));
const isSame = (one, other) => hex(joined([one])) === hex(joined([other]));

function added(...terms) {
  const sums = new Map();
  for (const [asset, units] of terms.flatMap((each) => [...each])) sums.set(asset, (sums.get(asset) ?? 0n) + units);
  return sums;
}

async function isSigned({ sequence, head, time, totals, root, public_key, signature }) {
  // Under a key of small order, anyone can sign anything.
  const y = BigInt(`0x${hex(public_key.toReversed())}`) % 2n ** 255n;
  if ((y * (y ** 2n - 1n) * (121665n * y ** 4n - 243332n * y ** 2n + 121666n)) % (2n ** 255n - 19n) === 0n) return false;
  try {
    const key = await crypto.subtle.importKey("raw", public_key, "Ed25519", false, ["verify"]);
    return await crypto.subtle.verify("Ed25519", key, signature, joined(["tapebook proof 1 report", sequence, head, time, totals, root, public_key]));
  } catch (error) {
    if (error.name === "DataError") return false;
    throw error;
  }
}

async function climbed(node, path, place) {
  for (const sibling of path) {
    need(!isSame(sibling.hash, node.hash), `a node above ${place} has the same child twice`);
    const [left, right] = sibling.side === "left" ? [sibling, node] : [node, sibling];
    node = { hash: await hashed("tapebook proof 1 node", left.hash, left.sums, right.hash, right.sums), sums: added(left.sums, right.sums) };
  }
  return node;
}

// Takes the text of the two files, and gives what they prove. A ProofError says why they do not.
export async function checkProof(proofText, reportText) {
  const proof = members(parsed(proofText, "proof"), "proof", PROOF);
  const report = members(parsed(reportText, "report"), "report", REPORT);
  need(await isSigned(report), "the report's signature is not valid");
  need(proof.sequence === report.sequence, "the proof and the report are of different sequences");
  const zeros = new Map([...report.totals.keys()].map((asset) => [asset, 0n]));
  for (const [index, { salt, amounts, path }] of proof.leaves.entries()) {
    const place = `proof.leaves[${index}]`;
    const hash = await hashed("tapebook proof 1 leaf", salt, proof.user, index + 1, proof.leaves.length, amounts);
    const root = await climbed({ hash, sums: amounts }, path, place);
    need(isSame(root.hash, report.root), `${place} does not lead to the report's root`);
    need(isSame(added(zeros, root.sums), report.totals), `the sums along ${place} do not come to the report's totals`);
  }
  need(isSame(added(zeros, ...proof.leaves.map((each) => each.amounts)), proof.balances), "proof.balances is not the sum of the leaves");
  const assets = inOrder(report.totals).map(([asset, total]) => ({ asset, balance: spelt(proof.balances.get(asset)), total }));
  return { user: proof.user, sequence: report.sequence, time: report.time, root: hex(report.root), signer: hex(report.public_key), assets };
}

// The page.

// The page's calls give every number as a string, and a saved file must have it as it was sent.
function fileText(result) {
  const restored = (name) => (Number.isSafeInteger(Number(result[name])) && typeof result[name] === "string" ? { [name]: Number(result[name]) } : {});
  return `${JSON.stringify({ ...result, ...restored("sequence"), ...restored("time"), ...restored("user") }, null, 2)}\n`;
}

function passed({ user, sequence, time, root, signer, assets }) {
  const holder = element("div");
  const columns = [["Asset", "text", (each) => each.asset], ["Yours", "", (each) => figure(each.balance)], ["All users", "", (each) => figure(each.total)]];
  new Table(holder, columns).show(assets);
  return {
    title: "Your balances are counted",
    text: [
      "The signed totals include the balances below, which should be what you had at that time in all of your accounts. This proves what the exchange says it owes, not what its wallets hold.",
      "The signer is unproven here. Compare it and the root with those published elsewhere. To rely on no page of the exchange’s, save both files and run “tapebook proof check”.",
    ],
    facts: [["User", user], ["Time", dayAndClock(time)], ["Sequence", String(sequence)], ["Root", root, "code"], ["Signer", signer, "code"]],
    content: [holder],
  };
}

async function verdict(files, user) {
  try {
    const proven = await checkProof(files.proof, files.report);
    need(proven.user === user, `the proof is of user ${proven.user}, and you are user ${user}`);
    return passed(proven);
  } catch (error) {
    if (error instanceof ProofError) return { title: "The check has failed", text: `It does not show that your balances are counted, for ${error.message}. Save both files as evidence.` };
    if (error.name !== "NotSupportedError") throw error;
    return { title: "This browser cannot check it", text: "It lacks Ed25519 signatures. Save both files, and run “tapebook proof check” on them." };
  }
}

// `account` has the signed-in user and their session.
export function mountProof(host, account) {
  const status = element("span", { className: "note", role: "status" });
  const check = async () => {
    const { user, session } = account;
    if (!user) throw new Mistake("Sign in to check that your balances are counted.");
    const report = await session.call("proof:report");
    const proof = await session.call("proof:mine", { sequence: report.sequence });
    const files = { proof: fileText(proof), report: fileText(report) };
    const saving = (name) => button(`Save the ${name}`, () => saveFile(`${name}.json`, "application/json", files[name]));
    const { content = [], ...shown } = await verdict(files, String(user.userId));
    await ask({ ...shown, content: [...content, element("div", "actions", saving("proof"), saving("report"))], back: "Close" });
  };
  let checking = null;
  const start = () => (checking ??= attempt(status, check).finally(() => (checking = null)));
  account.session.addEventListener("change", () => status.replaceChildren());
  host.append(element("footer", "", button("Check my proof", start), status));
}
