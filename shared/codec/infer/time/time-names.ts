// What a field's name suggests about time. The name is only evidence: the values must be times too.
import type { DateOrder } from "../../time/dates.ts";
import { findZoneName, isAbbreviation } from "../../time/zone-names.ts";
import type { TimePart } from "../inferred-schema.ts";
import { memoizeByName, normalize, splitName, wordSet } from "../names.ts";

export interface TimeName {
  /**
   * - `plain`: the name says "time" and nothing else, as `Zeitstempel` and `sample_time_utc` do.
   * - `hinted`: it says so among other things.
   * - `silent`: it says nothing about time.
   * - `event`: it is the time of something else, as `last_boot` is.
   */
  readonly grade: "plain" | "hinted" | "silent" | "event";
  /** The normalized name, without anything in brackets or after a comma. */
  readonly stem: string;
  readonly zone: string | undefined;
  /** From a pattern such as `dd/mm/yyyy`. */
  readonly order: DateOrder | undefined;
  /** The parts of a time that the name may stand for. `mm` can be the month or the minute. */
  readonly parts: readonly TimePart[];
}

const TIME = wordSet(`time timestamp ts date datetime stamp epoch unixtime unixtimestamp localtime dt when at hour hhmm
  zeit uhrzeit zeitstempel zeitpunkt datum messzeit heure horodatage horodate temps fecha hora horario tiempo fechahora
  ora orario dataora tijd tijdstip tid dato tidpunkt tidspunkt klokkeslett aika pvm czas godzina cas tarih saat waktu
  tanggal время дата ημερομηνια ωρα 时间 時間 時刻 日時 日期 日付 年月日 年月日時 時分 时间戳 시간 날짜 일시`);

const DONE = wordSet(`measured sampled recorded logged observed captured collected reported received published taken
  sent read generated`);

/** Whether a name only says that the record was made, as `created` and `measured` do. It may hold the time of that. */
export const saysRecordWasMade = (name: string): boolean =>
  /^created(?:on)?$/.test(normalize(name)) || DONE.has(normalize(name));

/** Words that do not change the meaning of a name. */
const NEUTRAL = wordSet(`and of the on de du et y e und unix local locale utc gmt iso s ms us ns sec secs seconds
  millis milliseconds sample sampling measure measurement mess reading obs observation record log event publish
  phenomenon device sensor data lst str string message msg transmit approximate arrival`);

const EVENTS = wordSet(`boot booted reboot reset restart next due expire expires expiry expiration until calibrated
  calibration cal install installed installation build built compiled firmware fw manufactured purchased birth born
  service serviced maintenance sunrise sunset moonrise moonset dawn dusk alarm error err fault sync synced max min
  peak duration runtime uptime since exported download downloaded registered activated scheduled config setup upgrade`);

const PATTERN = /^(?:y{2,4}|a{4}|j{2,4}|m{2}|d{2}|t{2}|h{2}|s{2}|f{3})+$/;

const PARTS = new Map<TimePart, ReadonlySet<string>>([
  ["year", wordSet("year yr yy yyyy jahr annee an ano anno jaar ar rok vuosi год 年")],
  ["month", wordSet("month mon mo mm monat mois mes mese maand manad месяц 月")],
  ["day", wordSet("day dy dd dayofmonth tag jour dia giorno dag день 日")],
  ["dayOfYear", wordSet("doy dayofyear julianday jday yday day")],
  ["hour", wordSet("hour hr hh stunde heure hora ora uur timme час 時 时")],
  ["minute", wordSet("minute min mn mi mm minuto minuut 分")],
  ["second", wordSet("second sec ss sekunde seconde segundo 秒")],
  ["milli", wordSet("ms msec millis millisecond milliseconds")],
  ["micro", wordSet("us usec µs micros microsecond microseconds")],
]);

export const timeNameOf = memoizeByName((given): TimeName => {
  const name = given.slice(0, 200);
  const bare = name.replace(/[([].*|,.*|(?:gmt|utc) ?[+−-] ?\d.*/is, "") || name;
  const zone = findZoneName(name);
  const tokens = splitName(bare).filter((token) => !(zone && isAbbreviation(token)));
  const word = tokens.join("");
  const parts = /\d/.test(bare) ? [] : [...PARTS].filter(([, words]) => words.has(word)).map(([part]) => part);
  return { grade: gradeOf(tokens, zone), stem: normalize(bare), zone, order: orderIn(name), parts };
});

function gradeOf(tokens: readonly string[], zone: string | undefined): TimeName["grade"] {
  const isPattern = tokens.join("").length >= 6 && tokens.every((token) => PATTERN.test(token));
  const saysTime = (token: string): boolean => TIME.has(token) || DONE.has(token);
  const saysNothingElse = tokens.every((token) => saysTime(token) || NEUTRAL.has(token) || PATTERN.test(token));
  const isTime = tokens.some((token) => TIME.has(token));
  if (isPattern || (saysNothingElse && (isTime || (zone && tokens.length === 0)))) return "plain";
  // In "Timestamp for each 10 min sample", min does not mean minimum.
  if (tokens.some((token) => EVENTS.has(token)) && tokens[0] !== "timestamp") return "event";
  const hints = (token: string): boolean =>
    saysTime(token) || /time$|^(?:time|date)|zeit|datum|時|时|^(?:updat|chang|seen)/.test(token);
  return tokens.some(hints) || zone ? "hinted" : "silent";
}

function orderIn(name: string): DateOrder | undefined {
  const [, first = "", second = ""] = /\b(dd?|tt|mm?|yy(?:yy)?)[./-](dd?|mm?)[./-](?:dd?|yy|jj|aa)/i.exec(name) ?? [];
  const start = (first.charAt(0) + second.charAt(0)).toLowerCase();
  return start === "dm" || start === "tm" ? "dmy" : start === "md" ? "mdy" : start === "ym" ? "ymd" : undefined;
}
