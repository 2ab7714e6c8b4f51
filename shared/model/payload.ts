import type { Micros } from "../text/time.ts";
import type { Problem } from "./problem.ts";

/**
 * What a request said about its body, apart from the bytes. Hints are stored in the payload's key in the raw log, so
 * that a replay decodes with the same information as the first time.
 */
export interface Hints {
  /** The device that the request's token is bound to. The payload may write as no other. */
  readonly boundTo?: string;
  /** From `?device=`. */
  readonly device?: string;
  /** From `?fport=`. */
  readonly port?: number;
  /** From `?time=`, as it was written. */
  readonly time?: string;
  /** From `?topic=`, or the topic of an MQTT message. */
  readonly topic?: string;
  /** When a relay received the message, by the relay's clock. */
  readonly relayed?: Micros;
  /** It is a retained MQTT message: the broker stored it at some earlier time and has now delivered it again. */
  readonly retained?: true;
  /** From `Content-Type`, unless it is UTF-8. */
  readonly charset?: string;
  /** From `Content-Encoding`. */
  readonly coding?: string;
  /** The bytes came through InfluxDB's write API, with times in this unit. */
  readonly precision?: Precision;
  /** The bytes are the query string of a GET request. */
  readonly query?: true;
  /** The bytes are not UTF-8, but the request's `Content-Type` said text. API Gateway damages such a body. */
  readonly labelledText?: true;
}

/** The time units of InfluxDB's line protocol. With `auto`, the unit is inferred from the size of each timestamp. */
export const PRECISIONS = ["ns", "us", "ms", "s", "m", "h", "auto"] as const;
export type Precision = (typeof PRECISIONS)[number];

/** When a payload arrived, from which source, and with which hints. */
export interface Origin {
  readonly arrival: Micros;
  readonly source: string;
  readonly hints: Hints;
}

/** The exact bytes of one request, with their origin. */
export interface Payload extends Origin {
  readonly id: string;
  /** The payload's key in the raw log. */
  readonly key: string;
  readonly bytes: Uint8Array;
}

export const PAYLOAD_STATUSES = ["decoded", "partial", "undecoded"] as const;
export type Status = (typeof PAYLOAD_STATUSES)[number];

/** The response to a posted payload: its id, and how well it decodes. */
export interface Receipt {
  readonly id: string;
  readonly status: Status;
  readonly readings: number;
  readonly problems: readonly Problem[];
  /** Some times have no zone, and neither has the source, so they were read as UTC. */
  readonly assumedUtc?: true | undefined;
}

export const MAX_BODY_BYTES = 4 * 1024 * 1024;
