// HTTP requests to the web port, and the one kind of error that every request gives.

import { fromJson } from "./json.js";

export const TIMEOUT_SECONDS = 15;

// `status` is 0 when no answer came. parts/words.js says what a failure means to a person.
export class Failure extends Error {
  constructor({ code, message, data = "" }, status = 200) {
    super(message);
    Object.assign(this, { code: Number(code), cause: data, status });
  }

  // Whether what was asked may have been done all the same.
  get isInDoubt() {
    if (this.isSigned && this.status === 503) return false;
    return this.status === 0 || this.status >= 500 || this.code === 2 || this.code === 5;
  }
}

// `why` is "silence", "connection", "socket", or the HTTP status of an answer that is not the exchange's.
export const noAnswer = (why = "connection") => new Failure({ message: "no answer", data: why }, 0);

export async function request(url, body, headers = {}, staysText = undefined) {
  let response, text, reply;
  try {
    const post = body && { method: "POST", body, headers: { "Content-Type": "application/json", ...headers } };
    response = await fetch(url, { signal: AbortSignal.timeout(1000 * TIMEOUT_SECONDS), headers, ...post });
    text = await response.text();
  } catch (error) {
    throw noAnswer(error.name === "TimeoutError" ? "silence" : "connection");
  }
  try {
    reply = fromJson(text, staysText);
  } catch {
    throw noAnswer(response.status);
  }
  if (reply?.error?.code) throw new Failure(reply.error, response.status);
  if (!response.ok || reply?.result === undefined) throw noAnswer(response.status);
  return reply.result;
}

// Names one change, so that sending it again can't do it twice.
export const freshId = () =>
  [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
