// The signed API, through which orders are placed and cancelled.

import { Failure, request } from "./requests.js";

const ENDPOINT = new URL("api/endpoint", location.href);
const bytes = (text) => new TextEncoder().encode(text);

let clockErrorMs = 0;

// A signature holds the time, and this device's clock may be wrong.
export function setServerTime(seconds) {
  clockErrorMs = seconds * 1000 - Date.now();
}

export const serverTime = () => (Date.now() + clockErrorMs) / 1000;

// `params` is JSON text, so that no amount passes through a float.
export async function signedCall(key, method, params = "{}") {
  if (!crypto.subtle) throw new Failure({ message: "Browsers sign only over HTTPS or on localhost" });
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
  return request(`${ENDPOINT}?${query}`, `{"jsonrpc":"2.0","id":1,"method":"${method}","params":${params}}`);
}
