/** A text may be a slice that keeps its whole payload in memory. A copy does not. */
export const copyOf = (text: string): string => Buffer.from(text, "utf16le").toString("utf16le");
