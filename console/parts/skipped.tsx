import type { JSX } from "preact";
import { describeSkipped, type RuleItem } from "../../shared/model/alert.ts";

/** Warns of the series that a rule cannot evaluate, since it would never fire for them. */
export function Skipped({ rule }: { rule: RuleItem }): JSX.Element | null {
  const { name, skipped = [], skippedCount = 0 } = rule;
  if (skipped.length === 0) return null;
  return (
    <div class="notice warn" role="status">
      <div>
        <strong>{name} cannot judge some readings.</strong>
        {skipped.map((series, index) => (
          <div key={index}>{describeSkipped(series)}</div>
        ))}
        {skippedCount > skipped.length && <div>And {skippedCount - skipped.length} more.</div>}
      </div>
    </div>
  );
}
