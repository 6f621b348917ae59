// Requests with the operator's token.

import { toJson } from "../json.js";
import { Failure, noAnswer, request } from "../requests.js";

const BASE = "console/operator/";
const SERVICE_TIMEOUT = 5;
// A header can't hold every character, and a token with such a one is simply wrong.
const authorization = () => `Bearer ${sessionStorage.token?.replace(/[^ -~]/g, "?")}`;

export const isDenied = (failure) => failure.status === 401 || failure.status === 403;
export const fetchOwn = (name, body, headers) => request(BASE + name, body, { Authorization: authorization(), ...headers });

// A call of the backend's as JSON text, in which a BigInt is a number.
export const callText = (method, params) => `{"method":"${method}","params":${toJson(params)}}`;
export const query = (method, ...params) => fetchOwn("call", callText(method, params));

// Asks until the replay has got there. Gives null if `isWanted` turns false before that.
export async function askHistory(question, isWanted, onProgress) {
  while (isWanted()) {
    try {
      const answer = await fetchOwn("history", JSON.stringify(question));
      if (!("replaying" in answer)) return isWanted() ? answer : null;
      onProgress(`Replaying the journal, at ${answer.replaying.toLocaleString("en")}…`);
    } catch (failure) {
      if (failure.code !== SERVICE_TIMEOUT) throw failure;
      onProgress("Waiting for the replay…");
    }
  }
  return null;
}

// Unlike `fetch`, this gives a document, so that the script need not be allowed to parse markup.
export function loadPage() {
  return new Promise((resolve, reject) => {
    const load = Object.assign(new XMLHttpRequest(), { responseType: "document", onerror: () => reject(noAnswer()) });
    load.onload = () =>
      load.status === 200 ? resolve(load.response) : reject(new Failure({ message: "the page was refused" }, load.status));
    load.open("GET", `${BASE}page`);
    load.setRequestHeader("Authorization", authorization());
    load.send();
  });
}
