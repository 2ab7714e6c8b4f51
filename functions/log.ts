export type Level = "info" | "warn" | "error";
export type Log = (level: Level, message: string, fields?: Readonly<Record<string, unknown>>) => void;

/** The message that the alarm of this name looks for. */
export const SET_ASIDE = "payload set aside";

/** The last line of defence: no call is meant to pass a token, but an error's text can hold anything. */
export const withoutTokens = (text: string): string => text.replace(/sl_[A-Za-z0-9]{22,}/g, "sl_…");

/** One JSON object a line, which CloudWatch Logs Insights can query by field. */
export const jsonLog: Log = (level, message, fields) => {
  const entry = { level: level.toUpperCase(), timestamp: new Date().toISOString(), message, ...fields };
  const line = JSON.stringify(entry, (_, value: unknown) => (value instanceof Error ? value.stack : value));
  process.stdout.write(`${withoutTokens(line)}\n`);
};
