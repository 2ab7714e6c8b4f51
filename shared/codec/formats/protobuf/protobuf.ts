import protobuf from "protobufjs";
import type { Problem } from "../../../model/problem.ts";
import { formatCount } from "../../../text/strings.ts";
import type { Field } from "../../frame/field.ts";
import { type BudgetMeter, LimitExceeded } from "../../limits.ts";
import type { BinaryFormat } from "../format.ts";
import { MessageReader } from "./message-reader.ts";
import { WrongSchema } from "./scalars.ts";
import { type MessageType, parseSchema } from "./schema.ts";

interface Attempt {
  readonly records: Field[];
  readonly starts: number[];
  readonly unknown: MessageReader["unknown"];
  /** Why reading stopped, and where the message starts that it stopped in. */
  readonly fault?: { readonly error: unknown; readonly offset: number };
}

/** Reads one message, or with `haveLengths` several that each have their length in front. */
function attempt(bytes: Uint8Array, type: MessageType, haveLengths: boolean, budget?: BudgetMeter): Attempt {
  const messages = new MessageReader(budget);
  const stream = protobuf.Reader.create(bytes);
  const records: Field[] = [];
  const starts: number[] = [];
  let offset = 0;
  try {
    for (; offset < bytes.length; offset = haveLengths ? stream.pos : bytes.length) {
      records.push(messages.read(haveLengths ? stream.bytes() : bytes, type));
      starts.push(offset);
    }
    return { records, starts, unknown: messages.unknown };
  } catch (error) {
    if (error instanceof LimitExceeded) throw error;
    return { records, starts, unknown: messages.unknown, fault: { error, offset } };
  }
}

/** Nothing marks a stream of messages, so the way that fits the schema better is taken. */
function readEitherWay(bytes: Uint8Array, type: MessageType, isCut: boolean, budget?: BudgetMeter): Attempt {
  // One message that is cut between two fields would be valid, and the missing fields would be taken for zeros.
  const single = isCut ? undefined : attempt(bytes, type, false, budget);
  if (single && !single.fault && !single.unknown) return single;
  // Zero bytes would be messages of nothing but zeros.
  const stream = bytes[0] === 0 ? undefined : attempt(bytes, type, true, budget);
  const streamFits = stream?.fault
    ? !stream.unknown && stream.records.length > (isCut ? 0 : 1) && (!single || single.fault)
    : stream && (!stream.unknown || !single || single.fault);
  return (streamFits ? stream : single) ?? { records: [], starts: [], unknown: undefined };
}

/** Decodes a payload with a protobuf schema. Throws if the schema is invalid. */
export function protobufFormat(schema: string, messageName: string | undefined): BinaryFormat {
  const type = parseSchema(schema, messageName);
  return {
    name: "protobuf",
    fits: (bytes) => bytes.length <= LONGEST_PROBED && !readEitherWay(bytes, type, false).fault,
    split({ bytes, settings: { budget }, cut }) {
      const { records, starts, unknown, fault } = readEitherWay(bytes, type, cut, budget);
      const problems: Problem[] = [];
      if (fault && !cut) problems.push(describeFault(fault, bytes, type));
      if (unknown && records.length > 0) {
        const message = `The field ${unknown.number} of ${unknown.message} is not in the schema, and gives no reading. Update the option proto, or check protoMessage.`;
        problems.push({ code: "unused_data", message });
      }
      return { name: "protobuf", records, problems, offsetOf: (index) => starts[index] };
    },
  };
}

/** Probing is not charged to the budget. It is only needed for text that is short enough to be both hex and base64. */
const LONGEST_PROBED = 256;

function describeFault(
  { error, offset }: NonNullable<Attempt["fault"]>,
  bytes: Uint8Array,
  { name }: MessageType,
): Problem {
  const subject = `${formatCount(bytes.length - offset, "byte")} at byte ${offset}`;
  return error instanceof WrongSchema
    ? {
        code: "unrecognized",
        message: `${subject} do not fit the message ${name}: ${error.message}. Check the options proto and protoMessage.`,
        offset,
      }
    : {
        code: "truncated",
        message: `${subject} break off inside a field of ${name}. Send the length that pb_encode wrote, or check the option proto.`,
        offset,
      };
}
