import { gzipSync } from "node:zlib";
import { randomFrom } from "../support/random.js";

export const METRICS = ["pm25", "pm10", "so2", "no2", "co", "o3", "temp", "pressure", "dewpoint", "rain", "wind"];
export const YEAR = 8766;

/** A simulated air-quality station: seasons, days, weather that drifts, and noise, at the resolution of such sensors. */
function station(name, seed) {
  const random = randomFrom(seed);
  const drifts = new Float64Array(6);
  const tenths = (value) => Math.round(value * 10) / 10;
  const pollutant = (level, spread, drift) => Math.round(level * Math.exp(spread * drift + 0.15 * random.normal()));
  return (ts) => {
    for (const [index, drift] of drifts.entries()) drifts[index] = 0.97 * drift + 0.24 * random.normal();
    const [smog, gas, warmth, front, damp, breeze] = drifts;
    const season = -Math.cos((2 * Math.PI * ts) / (YEAR * 3600));
    const day = -Math.cos((2 * Math.PI * ts) / 86_400);
    return {
      device: name,
      ts,
      pm25: pollutant(55, 0.9, smog),
      pm10: pollutant(80, 0.8, smog),
      so2: pollutant(8, 1, gas - season),
      no2: pollutant(42, 0.6, gas),
      co: 100 * pollutant(9, 0.7, smog),
      o3: pollutant(35, 0.7, season + day - gas),
      temp: tenths(13 + 15 * season + 4 * day + 3 * warmth + 0.4 * random.normal()),
      pressure: tenths(1010 - 11 * season + 5 * front),
      dewpoint: tenths(2 + 16 * season + 5 * damp),
      rain: damp > 1.7 ? tenths(3 * random.next()) : 0,
      wind: tenths(Math.abs(1.7 + breeze + 0.7 * random.normal())),
    };
  };
}

/**
 * Leaves out about 4% of each pollutant's values, as real stations do.
 * Most gaps are an hour or two in one sensor, and now and then all its analyzers are off.
 */
function withGaps(measure, seed) {
  const random = randomFrom(seed);
  const pollutants = METRICS.slice(0, 6);
  const hoursOff = Object.fromEntries(pollutants.map((name) => [name, 0]));
  return (ts) => {
    const outage = random.chance(0.003) ? 1 + random.below(8) : 0;
    for (const name of pollutants)
      hoursOff[name] = Math.max(hoursOff[name] - 1, outage, random.chance(0.012) ? 1 + random.below(3) : 0);
    return Object.fromEntries(Object.entries(measure(ts)).filter(([name]) => !hoursOff[name]));
  };
}

export const stations = (count, { hasGaps = true } = {}) =>
  Array.from({ length: count }, (_, index) => {
    const measure = station(`station-${String(index).padStart(2, "0")}`, index);
    return hasGaps ? withGaps(measure, count + index) : measure;
  });

export const countReadings = (records) => records.reduce((sum, record) => sum + Object.keys(record).length - 2, 0);

/** Hourly records from `start` on, in the batches of 100 that each station would post. */
export function* hourlyBatches(fleet, start, hours) {
  for (let first = 0; first < hours; first += 100) {
    const times = Array.from({ length: Math.min(100, hours - first) }, (_, n) => start + (first + n) * 3600);
    for (const measure of fleet) yield times.map((ts) => measure(ts));
  }
}

export const asGzipJson = (records) => gzipSync(JSON.stringify(records));

export const asLineProtocol = (records) =>
  records
    .map(
      (record) =>
        `air,device=${record.device} ${METRICS.filter((name) => name in record).map((name) => `${name}=${record[name]}`)} ${record.ts}`,
    )
    .join("\n");

/** Names such as `a4:cf:12:00:01:f3`. */
export const macsOf = (count) =>
  Array.from({ length: count }, (_, n) => `a4:cf:12${n.toString(16).padStart(6, "0").replace(/../g, ":$&")}`);

/** Labels and tags for shops of a hundred devices, whose names are spread over the whole fleet. */
export const taggedIn = (names) =>
  names.map((device, n) => ({
    device,
    label: `Cabinet ${n}`,
    tags: { shop: `s${n % (names.length / 100)}`, kind: n % 2 ? "freezer" : "fridge" },
  }));
