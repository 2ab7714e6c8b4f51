// JavaScript that runs inside the sandbox, before and after a source's script.

/** Defines the globals that vendors' codecs expect, and replaces everything that could differ between two runs. */
export const prelude = (nowMs: number): string => `
  globalThis.module = { exports: (globalThis.exports = {}) };
  globalThis.self = globalThis.window = globalThis.global = globalThis;
  globalThis.console = new Proxy({}, { get: () => function () {} });
  (function () {
    let seed = 1;
    Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

    // The clock is frozen at the payload's time, in UTC.
    const Real = Date, methods = Real.prototype;
    const parse = (text) => {
      text = String(text).trim();
      if (/^[+-]?\\d{4,6}(-\\d\\d){0,2}$|\\d:\\d\\d.*([zZ]|[+-]\\d\\d|GMT|UTC?|[ECMP][SD]T)/.test(text)) return Real.parse(text);
      return Real.parse(text + (/\\dT\\d/.test(text) ? "Z" : " GMT"));
    };
    Date = function Date(...parts) {
      const time = parts.length > 1 ? Real.UTC(...parts) : typeof parts[0] === "string" ? parse(parts[0]) : parts.length ? parts[0] : ${nowMs};
      return new.target ? Reflect.construct(Real, [time], new.target) : new Real(${nowMs}).toUTCString();
    };
    Object.assign(Date, { prototype: methods, UTC: Real.UTC, parse, now: () => ${nowMs} });
    for (const part of ["FullYear", "Month", "Date", "Day", "Hours", "Minutes", "Seconds", "Milliseconds"]) {
      methods["get" + part] = methods["getUTC" + part];
      methods["set" + part] = methods["setUTC" + part];
    }
    methods.constructor = Date;
    methods.getTimezoneOffset = () => 0;
    methods.getYear = function () { return this.getUTCFullYear() - 1900; };
    methods.setYear = methods.setUTCFullYear;
    methods.toString = methods.toLocaleString = methods.toUTCString;
    methods.toDateString = methods.toLocaleDateString = function () { return this.toISOString().slice(0, 10); };
    methods.toTimeString = methods.toLocaleTimeString = function () { return this.toISOString().slice(11, 19); };
  })();`;

/** An expression that finds the script's entry point in any of the usual styles, and adapts it to `decodeUplink`. */
export const ENTRY = `(function () {
  const exported = (module && module.exports) || {};
  // Vendors bundle their codecs as a library named "driver", which is exported or global.
  const bundled = [exported.driver, exported.default && exported.default.driver, typeof driver === "undefined" ? null : driver];
  const holder = [exported, exported.default, ...bundled.flatMap((one) => [one, one && one.default])]
    .find((one) => one && typeof one.decodeUplink === "function");
  if (typeof decodeUplink === "function") return decodeUplink;
  if (holder) return (input) => holder.decodeUplink(input);
  if (typeof exported.default === "function") return exported.default;
  if (typeof Decoder === "function") return (input) => ({ data: Decoder(input.bytes, input.fPort) || {} });
  if (typeof Decode === "function") return (input) => ({ data: Decode(input.fPort, input.bytes, input.variables) || {} });
})()`;

/** A marker for NaN and the infinities, which JSON would turn into null. */
export const NOT_A_NUMBER = "\u0000nan";

/** An expression that calls the script and returns its result as JSON. */
export const callWith = (bytes: Uint8Array, port: number | undefined, nowMs: number): string => `
  JSON.stringify(
    ${ENTRY}({ bytes: [${bytes.join(",")}], fPort: ${port}, recvTime: new Date(${nowMs}), variables: {} }),
    (name, value) => {
      if (typeof value === "number" && !isFinite(value)) return ${JSON.stringify(NOT_A_NUMBER)};
      if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
      if (value instanceof Error) return String(value);
      return ArrayBuffer.isView(value) ? Array.from(value) : value;
    },
  )`;
