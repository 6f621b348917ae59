// The signed API, through which orders are placed and cancelled.

import { Mistake } from "./parts/words.js";
import { request } from "./requests.js";

const ENDPOINT = new URL("api/endpoint", location.href);
const bytes = (text) => new TextEncoder().encode(text);

let clockErrorMs = 0;

// A signature holds the time, and this device's clock may be wrong.
export function setServerTime(seconds) {
  clockErrorMs = seconds * 1000 - Date.now();
}

export const serverTime = () => (Date.now() + clockErrorMs) / 1000;

// Amounts are sent as strings, and every number of the result is one, so none passes through a float.
export async function signedCall(key, method, params = {}) {
  const url = `${ENDPOINT}?${key ? await signedQuery(key) : ""}`;
  return request(url, JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }), {}, () => true).catch((failure) => {
    throw Object.assign(failure, { isSigned: true });
  });
}

async function signedQuery(key) {
  if (!crypto.subtle) throw new Mistake("This page is not on HTTPS, so the browser will not sign with your key. Ask the operator for the https:// address.");
  const query = new URLSearchParams({
    AccessKey: key.access_key,
    SignatureMethod: "HmacSHA256",
    SignatureVersion: "1",
    Timestamp: new Date(serverTime() * 1000).toISOString().slice(0, 19),
  });
  const hmac = { name: "HMAC", hash: "SHA-256" };
  const secret = await crypto.subtle.importKey("raw", bytes(key.secret_key), hmac, false, ["sign"]);
  const text = ["GET", ENDPOINT.host, ENDPOINT.pathname, query].join("\n");
  const signature = new Uint8Array(await crypto.subtle.sign(hmac, secret, bytes(text)));
  query.set("Signature", btoa(String.fromCharCode(...signature)));
  return query;
}
