import type { Origin } from "../../model/payload.ts";
import { quote } from "../../text/strings.ts";
import { formatTime, type Micros } from "../../text/time.ts";
import type { Field } from "../frame/field.ts";
import type { DecodeReport } from "../report.ts";
import type { RecordTime, TimeReader } from "../time/times.ts";

/** Which device a record's readings belong to, and when they were taken. */
export interface RecordContext {
  /** The device as the payload names it. */
  readonly device: string | undefined;
  readonly time: Micros;
  /** The payload gave no time, so `time` comes from `?time=`, from a relay, or else from the arrival. */
  readonly untimed: boolean;
  readonly byArrival: boolean;
  /** The zone of local times, if the record or an enclosing one names it. */
  readonly zone?: string | undefined;
  /** The LoRaWAN port that the record names, for a script. */
  readonly port?: number | undefined;
  /** A known sender's format named the device, so no nested field can name another. */
  readonly pinned?: true | undefined;
  /** Set if the record is a point with a measurement and tags. See shared/model/point-layout.ts. */
  readonly layout?: string | undefined;
}

/** Creates the record contexts of one payload. */
export class RecordContexts {
  readonly #origin: Origin;
  readonly #times: TimeReader;
  readonly #report: DecodeReport;
  #fallback: Micros | "arrival" | undefined;
  #untimed = 0;

  constructor(origin: Origin, times: TimeReader, report: DecodeReport) {
    this.#origin = origin;
    this.#times = times;
    this.#report = report;
  }

  /** The time from `?time=`, or else when a relay received the payload. It is only parsed when a record needs it. */
  get timeOfUrl(): Micros | undefined {
    this.#fallback ??= this.#readUrl();
    return this.#fallback === "arrival" ? undefined : this.#fallback;
  }

  /** When the payload reached a relay, or else sensorlake. */
  get received(): Micros {
    return this.#origin.hints.relayed ?? this.#origin.arrival;
  }

  /** Returns undefined if the time is unreadable, which leaves the record out. */
  of(device: string | undefined, time: RecordTime): RecordContext | undefined {
    if (time === "unreadable") return undefined;
    if (time !== "arrival") return { device, time, untimed: false, byArrival: false };
    const { timeOfUrl } = this;
    if (timeOfUrl !== undefined) return { device, time: timeOfUrl, untimed: true, byArrival: false };
    return { device, time: this.#origin.arrival + this.#untimed++, untimed: true, byArrival: true };
  }

  /** Like `of`, for a known sender whose format says where the device and the time are. */
  ofSender(device: string | undefined, time: Field | undefined): RecordContext | undefined {
    const context = this.of(
      device,
      this.#times.read(time, undefined, () => device ?? ""),
    );
    return context && { ...context, pinned: true };
  }

  /** An unreadable time in the URL is no reason to leave out a readable body. */
  #readUrl(): Micros | "arrival" {
    const { time = "now", relayed } = this.#origin.hints;
    const stated = time === "now" ? undefined : this.#times.peek(time);
    if (stated !== undefined) return stated;
    const warn = (message: string): void => this.#report.warn({ code: "no_time", message });
    if (time !== "now")
      warn(`?time= has ${quote(time)}, which is no usable time, so arrival is used. Send ISO 8601 or an epoch number.`);
    if (relayed === undefined) return "arrival";
    if (this.#times.isPlausible(relayed)) return relayed;
    warn(`The relay's clock showed ${formatTime(relayed)}, so arrival is used. Set that clock.`);
    return "arrival";
  }
}
