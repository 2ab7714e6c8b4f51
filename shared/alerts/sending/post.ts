import { lookup } from "node:dns/promises";
import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import type { LookupFunction } from "node:net";
import { codeOf, messageOf } from "../../text/errors.ts";
import { type Micros, SECOND } from "../../text/time.ts";
import { checkAddresses, isLinkLocal } from "./address.ts";

/**
 * The receiver did not accept a message. The error's text says why, and contains nothing from the URL or the response.
 */
export class DeliveryError extends Error {
  override readonly name = "DeliveryError";
  /** How long the receiver asked us to wait, with Retry-After. */
  readonly retryAfter: Micros;
  readonly status: number;

  constructor(why: string, status = 0, retryAfter = 0) {
    super(why);
    this.status = status;
    this.retryAfter = retryAfter;
  }
}

export interface HttpMessage {
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

const checkedLookup: LookupFunction = (host, options, done) =>
  void lookup(host, { ...options, all: true })
    .then((found) => {
      checkAddresses(found);
      if (options.all) done(null, found);
      else done(null, found[0]?.address ?? "", found[0]?.family);
    })
    .catch((error) => done(error, ""));

/** Posts a message, and resolves on a 2xx status. It follows no redirect and does not read the response body. */
export function post(url: string, { headers, body }: HttpMessage, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const { protocol, hostname } = new URL(url);
    if (isLinkLocal(hostname)) return reject(new DeliveryError("it has a link-local address"));
    const options = { method: "POST", headers: { "user-agent": "sensorlake", ...headers }, signal, agent: false };
    const request = (protocol === "https:" ? secureRequest : plainRequest)(url, { ...options, lookup: checkedLookup });
    request.on("response", (response) => {
      const status = response.statusCode ?? 0;
      response.destroy();
      if (status >= 200 && status < 300) return resolve();
      const why = `it answered ${status}${status < 400 ? ", and redirects are not followed" : ""}`;
      reject(new DeliveryError(why, status, (Number(response.headers["retry-after"]) || 0) * SECOND));
    });
    request.on("error", (error) => {
      const code = codeOf(error);
      const why = signal.aborted
        ? "it did not answer in time"
        : code
          ? `it cannot be reached (${code})`
          : messageOf(error);
      reject(new DeliveryError(why));
    });
    request.end(body);
  });
}
