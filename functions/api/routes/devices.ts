import * as v from "valibot";
import { ApiError } from "../../../shared/model/api-error.ts";
import { parseInput } from "../../../shared/model/validate.ts";
import { listDescribed, listTags } from "../../../shared/query/described-devices.ts";
import { listDevices } from "../../../shared/query/devices.ts";
import { buildPage } from "../../../shared/query/page.ts";
import { compareText, quote } from "../../../shared/text/strings.ts";
import { asOfField, flagParameter, MAX_LIMIT, openCursor, PAGE, paging } from "../parameters.ts";
import { route } from "../route.ts";
import {
  DEVICES,
  DeviceLabelSchema,
  DeviceNameSchema,
  devicesOf,
  TagChangesSchema,
  TagsSchema,
} from "./device-schemas.ts";

const DescribedSchema = v.object({ device: v.string(), label: v.optional(v.string()), tags: v.optional(TagsSchema) });

const HeardSchema = v.object({
  source: v.string(),
  lastSeen: v.string(),
  firstReading: v.string(),
  lastReading: v.string(),
  metrics: v.array(v.string()),
  moreMetrics: v.optional(v.number()),
});

const PATCH = { label: v.nullish(DeviceLabelSchema), tags: v.nullish(TagChangesSchema) };

export const deviceRoutes = [
  route({
    method: "GET",
    path: "/v1/devices",
    role: "read",
    forLimited: "all",
    summary:
      "The devices that have readings, by name, with their labels, tags and metrics, and when each was last heard",
    query: v.strictObject({ ...DEVICES, ...paging(1000) }),
    reply: v.object({ devices: v.array(v.object({ ...DescribedSchema.entries, ...HeardSchema.entries })), ...PAGE }),
    async handle({ query }, { reader }) {
      const { after, to } = openCursor(query.cursor, v.string());
      const page = await listDevices(reader, devicesOf(query), { limit: query.limit, after });
      return { devices: page.items, next: to(page.next), ...asOfField(page) };
    },
  }),

  route({
    method: "PATCH",
    path: "/v1/devices",
    role: "admin",
    summary: "Changes the labels and tags of many devices. Either all are changed or none",
    body: v.strictObject({
      devices: v.pipe(v.array(v.strictObject({ device: DeviceNameSchema, ...PATCH })), v.maxLength(MAX_LIMIT)),
    }),
    reply: v.object({ changed: v.pipe(v.number(), v.description("How many devices are now different")) }),
    handle: async ({ body }, { reader }) => ({ changed: await reader.devices.change(body.devices) }),
  }),

  route({
    method: "GET",
    path: "/v1/devices/{device}",
    role: "read",
    forLimited: "all",
    summary: "One device. Before its first reading it has only its label and tags",
    reply: v.object({ ...DescribedSchema.entries, ...v.partial(HeardSchema).entries }),
    async handle({ path: { device = "" } }, { reader }) {
      const filter = { devices: [device] };
      const found =
        (await listDevices(reader, filter, { limit: 1, after: undefined })).items[0] ??
        (await listDescribed(reader, filter))[0];
      if (!found) throw new ApiError("not_found", `There is no device ${quote(device)}. GET /v1/devices lists them.`);
      return found;
    },
  }),

  route({
    method: "PATCH",
    path: "/v1/devices/{device}",
    role: "admin",
    summary: "Changes the label and the tags given, also before the device's first reading. null removes one",
    body: v.strictObject(PATCH),
    reply: DescribedSchema,
    async handle({ path, body }, { reader }) {
      const { device } = parseInput(v.object({ device: DeviceNameSchema }), path, "parameter");
      await reader.devices.change([{ device, ...body }]);
      return { device, ...(await reader.devices.read()).detailsOf(device) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/labels",
    role: "read",
    forLimited: "all",
    summary: "The devices that have a label or a tag, by name, whether or not they have readings",
    query: v.strictObject({
      ...DEVICES,
      heard: flagParameter("Only the devices that have readings, or only those that have none"),
      ...paging(1000),
    }),
    reply: v.object({ devices: v.array(DescribedSchema), next: v.nullable(v.string()) }),
    async handle({ query }, { reader }) {
      const { after = "", to } = openCursor(query.cursor, v.string());
      const all = await listDescribed(reader, devicesOf(query), query.heard);
      const rest = all.filter(({ device }) => compareText(device, after) > 0);
      const page = buildPage(rest, query.limit, { item: (one) => one, position: ({ device }) => device });
      return { devices: page.items, next: to(page.next) };
    },
  }),

  route({
    method: "GET",
    path: "/v1/tags",
    role: "read",
    forLimited: "all",
    summary: "The 30 tags that the most devices have, with their values",
    reply: v.object({
      tags: v.array(
        v.object({
          name: v.string(),
          devices: v.number(),
          values: v.array(v.object({ value: v.string(), devices: v.number() })),
          moreValues: v.optional(v.number()),
        }),
      ),
    }),
    handle: async (_, { reader }) => ({ tags: await listTags(reader) }),
  }),
];
