import { quote } from "../../../text/strings.ts";
import { type Field, isFields, textOf } from "../../frame/field.ts";
import { chooseField, type InferenceWarning } from "../../report.ts";
import type { FieldGroup } from "../field-group.ts";
import type { DeviceHint, TimeFields } from "../inferred-schema.ts";
import { memoizeByName, normalize, normalizedName, splitName, TRANSPARENT_FIELDS, wordSet } from "../names.ts";
import type { SampleRecord } from "../sample-record.ts";

const THING = /(?:device|^dev|sensor|station|node|logger|(?<!para)meter|thing|tracker|client)s?/.source;
const BY_ID = new RegExp(
  `${THING}(?:id|eui|uid|uuid|mac|serial|sn|no|nr|number|index)$|^(?:serial(?:number|no)|sn|imei|eui|macaddress)$`,
);
const BY_NAME = new RegExp(`${THING}name$|^hostname$`);

/** How strongly an unusual field name suggests a device: 2 for `sensor_id`, 1 for `station_name`, and otherwise 0. */
const strengthOf = memoizeByName((name): number => {
  const word = normalize(name.slice(0, 100));
  if (/^(?:gateway|gw|hub|parent|target|dest|dst)/.test(word)) return 0;
  return BY_ID.test(word) ? 2 : Number(BY_NAME.test(word));
});

export const namesDevice = (name: string): boolean => strengthOf(name) > 0;

/** Field names that may hold a device or something else. */
const MAYBE_DEVICE = wordSet(
  "id src source sender origin name location site sensor room tag uid uuid stn topic address targetname",
);
/** Fields that a message has next to its own `id`, to say who sent it. */
const SENDERS = wordSet("src source sender from subject");
const NOT_A_THING = wordSet("request message msg event session packet entry row record trace subscription");

const mayNameDevice = memoizeByName((name): boolean => {
  const tokens = splitName(name);
  const isId = tokens.at(-1) === "id" && !tokens.some((token) => NOT_A_THING.has(token));
  return isId || namesDevice(name) || MAYBE_DEVICE.has(normalize(name));
});

/** The fields that may name a record's device, in order of priority. */
export function findDeviceFields(sample: SampleRecord): FieldGroup[] {
  const { scope, inputs, words } = sample;
  const { options, vocabulary } = inputs;
  if (scope.device === "none") return [];
  if (options.deviceFields) return [sample.groupNamed([...vocabulary.device]) ?? []].flat();

  const isAllowed = (word: string): boolean =>
    scope.device === "sure" || scope.device === "explicit"
      ? word.startsWith("dev")
      : word !== "id" || (scope.device === "any" && !namesDeviceWithin(sample));
  const usual = sample
    .indexesOf(vocabulary.device)
    .filter((fieldIndex) => isAllowed(words[fieldIndex] ?? "") && !isFields(sample.fields[sample.nameAt(fieldIndex)]));
  const [first = -1] = usual;
  const isOpen =
    options.gateway &&
    (scope.device === "any" || scope.device === "explicit") &&
    (words[first] === "id" || (first < 0 && !inputs.hasUrlDevice));
  const other = isOpen ? findUnusualDeviceField(sample) : undefined;
  const fieldIndexes = other === undefined ? usual : first < 0 ? [other] : chooseBetweenIds(sample, other, first);
  return fieldIndexes.map((fieldIndex) => sample.groupAt(fieldIndex));
}

/** If `data` has a field such as `device_id`, then the `id` next to `data` is that of an event. */
function namesDeviceWithin({ names, fields }: SampleRecord): boolean {
  const group = fields[names.find((name) => TRANSPARENT_FIELDS.has(normalizedName(name))) ?? ""];
  return isFields(group) && Object.keys(group).some((name) => /^dev(?:ice|iceid|id|eui)$/.test(normalizedName(name)));
}

function findUnusualDeviceField(sample: SampleRecord): number | undefined {
  const { guessable, words, set } = sample;
  const strengthAt = (fieldIndex: number): number => strengthOf(sample.nameAt(fieldIndex));
  const isFit = (fieldIndex: number): boolean => {
    // Next to `value`, a sensor's name is the metric. And a field that is mostly empty does not name the device: a
    // logger writes its serial number in the first row only.
    if (strengthAt(fieldIndex) === 0 || (words[fieldIndex] === "sensorname" && words.includes("value"))) return false;
    return !set.cells?.isFile || 2 * sample.cardinalityOf([fieldIndex]).records > sample.cardinalityOf([]).records;
  };
  return guessable.filter(isFit).sort((a, b) => strengthAt(b) - strengthAt(a))[0];
}

const looksGenerated = (value: Field | undefined): boolean =>
  /^\d+$|^[\da-f]{8}-[\da-f-]{27}$/i.test(textOf(value) ?? "");

/** Whether a field has three or more serial numbers. Two may be those of a part that was replaced. */
const isListOfHardware = (sample: SampleRecord, fieldIndex: number): boolean =>
  /serial(?:number|no)$|^imei$/.test(sample.words[fieldIndex] ?? "") && sample.cardinalityOf([fieldIndex]).distinct > 2;

/**
 * Chooses between `id` and a field such as `sensor_id`. Usually `id` is that of the row. But it may also be the device,
 * and the other field one of its probes.
 */
function chooseBetweenIds(sample: SampleRecord, other: number, id: number): number[] {
  const ids = sample.cardinalityOf([id]);
  const others = sample.cardinalityOf([other]);
  const ownId = sample.exampleAt(id);
  const ownOther = sample.exampleAt(other);
  const isId = strengthOf(sample.nameAt(other)) === 2;
  const [time] = sample.indexesOf(sample.inputs.vocabulary.time);
  const mayBeRows = isId && ids.distinct === ids.records;
  if (mayBeRows && time !== undefined && sample.repeats([other, time]) && !looksGenerated(ownId)) return [id, other];
  if (mayBeRows && (others.distinct < others.records || (looksGenerated(ownId) && !looksGenerated(ownOther))))
    return [other, id];
  const keepsId = !mayBeRows || !looksGenerated(ownId);
  const [taken, left] = keepsId ? [id, other] : [other, id];
  const names = [sample.nameAt(taken), sample.nameAt(left)].map(quote);
  sample.warnings.push(
    deviceWarning(`${names[0]} is taken for the device, and not ${names[1]}.`, [sample.nameAt(taken)]),
  );
  return [taken, left];
}

/**
 * Checks the device fields again once the time is known. If a gateway's records would replace each other, returns a
 * field that must be their device.
 */
export function reviewDevices(
  sample: SampleRecord,
  devices: readonly FieldGroup[],
  time: TimeFields | undefined,
): FieldGroup[] {
  const { inputs, scope, words, warnings } = sample;
  const { gateway, deviceFields } = inputs.options;
  if (deviceFields || scope.device === "none" || scope.device === "sure") return [];
  const [fieldIndex = -1] = devices[0]?.fieldIndexes ?? [];
  if (words[fieldIndex] === "id" && time && isRowCounter(sample, fieldIndex, time))
    warnings.push(deviceWarning('"id" differs in each row, but is taken for the device.', []));
  const [sender] =
    words[fieldIndex] === "id" && looksGenerated(sample.exampleAt(fieldIndex)) ? sample.indexesOf(SENDERS) : [];
  if (sender !== undefined && (textOf(sample.exampleAt(fieldIndex)) ?? "").length > 6) {
    const name = sample.nameAt(sender);
    warnings.push(
      deviceWarning(`"id" is taken for the device, but may be that of a message from ${quote(name)}.`, [name]),
    );
  }
  if (fieldIndex >= 0) return [];

  if (!gateway) {
    const isSeveral = (at: number): boolean =>
      (namesDevice(sample.nameAt(at)) || /^(?:station|node|host|mac|serial)$/.test(words[at] ?? "")) &&
      sample.varies([at]) &&
      // A number that is different in each record is more likely the record's own id, unless it is that of hardware.
      (!looksGenerated(sample.exampleAt(at)) || sample.repeats([at]) || isListOfHardware(sample, at));
    const several = sample.guessable.find(isSeveral);
    if (several !== undefined) warnings.push(severalDevicesWarning(sample.nameAt(several)));
    return [];
  }
  const key = time && scope.device === "any" && !inputs.hasUrlDevice ? sample.findKeyBeside(time) : undefined;
  if (key === undefined) return [];
  const name = sample.nameAt(key);
  const { records, distinct } = sample.cardinalityOf([key]);
  if (!mayNameDevice(name) && (records < 4 || 2 * distinct > records)) return [];
  warnings.push(
    deviceWarning(`${quote(name)} is taken for the device, since only it differs between rows with the same time.`, [
      name,
    ]),
  );
  return [sample.groupAt(key)];
}

/**
 * Whether `id` is a row counter. Several devices with one record each would look the same, but their ids are seldom
 * this large or this long.
 */
function isRowCounter(sample: SampleRecord, id: number, time: TimeFields): boolean {
  const example = textOf(sample.exampleAt(id)) ?? "";
  const isFile = sample.set.cells?.isFile;
  if (!isFile && !(Number(example) > 100)) return false;
  const ids = sample.columnAt(id).values.slice(0, 100).map(textOf);
  const isRunning = ids.every((one, row) => Number(one) === Number(ids[0]) + row);
  if (ids.length < 3 || !(isRunning || (isFile && example.length > 20 && new Set(ids).size === ids.length)))
    return false;
  const times = sample
    .columnAt(time.fieldIndexes.at(-1) ?? id)
    .values.slice(0, 100)
    .map(textOf);
  return new Set(times).size === times.length;
}

export function isSeparateDevice({ inputs, names, set, scope }: SampleRecord, device: FieldGroup | undefined): boolean {
  if (!device || !inputs.options.gateway) return false;
  const name = names[device.fieldIndexes[0] ?? -1] ?? "";
  const isInListOfDevices =
    scope.device === "any" && /(?:device|sensor|station|node|logger|meter|thing|tag)s$/i.test(set.path);
  return Boolean(inputs.options.deviceFields) || /^dev/i.test(name) || namesDevice(name) || isInListOfDevices;
}

/** A warning for a gateway's payload in which nothing names a device, although a field of this record might. */
export function findDeviceHint(sample: SampleRecord, taken: readonly number[]): DeviceHint | undefined {
  const { inputs, guessable, fields, scope } = sample;
  if (!inputs.options.gateway || inputs.options.deviceFields || inputs.hasUrlDevice) return undefined;
  // Any object may have a `name` or an `id`, so there only a clear field name counts.
  const isAnyObject = scope.device === "none" && !/(?:tags|labels|meta|metadata|device)$/i.test(sample.set.path);
  const isHint = (fieldIndex: number): boolean =>
    !taken.includes(fieldIndex) &&
    (isAnyObject ? namesDevice : mayNameDevice)(sample.nameAt(fieldIndex)) &&
    textOf(fields[sample.nameAt(fieldIndex)]) !== undefined;
  const hints = guessable.filter(isHint);
  const fieldIndex = hints.find((at) => typeof fields[sample.nameAt(at)] === "string") ?? hints[0];
  if (fieldIndex === undefined) return undefined;
  const { name, path } = sample.columnAt(fieldIndex);
  const warning = deviceWarning(
    `No field is known to name the device, so the source's name is used. ${quote(path)} may name it.`,
    [name],
  );
  return {
    warning: scope.device === "none" ? { ...warning, fix: undefined } : warning,
    isStrong: normalize(name) === "src",
  };
}

function deviceWarning(what: string, deviceFields: readonly string[]): InferenceWarning {
  const message = `${what} ${chooseField("deviceFields")}`;
  return { code: "guessed_device", message, fix: { deviceFields } };
}

function severalDevicesWarning(name: string): InferenceWarning {
  const message = `${quote(name)} has several values, but all records are read as one device's. Set the options gateway and deviceFields, or name it in textFields.`;
  return { code: "guessed_device", message, fix: { gateway: true, deviceFields: [name] } };
}
