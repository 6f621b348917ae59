// Requests with the operator's token.

import { Failure, noAnswer, request } from "./requests.js";

const BASE = "console/operator/";
const SERVICE_TIMEOUT = 5;
const authorization = () => `Bearer ${sessionStorage.token}`;

export const ask = (name, body) => request(BASE + name, body && JSON.stringify(body), { Authorization: authorization() });

// Asks until the replay has got there. Gives null if `isWanted` turns false before that.
export async function askHistory(question, isWanted, onProgress) {
  while (isWanted()) {
    try {
      const answer = await ask("history", question);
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
      load.status === 200 ? resolve(load.response) : reject(new Failure({ message: "The page was refused" }, load.status));
    load.open("GET", `${BASE}page`);
    load.setRequestHeader("Authorization", authorization());
    load.send();
  });
}
