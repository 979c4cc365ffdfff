// What `slotwise copy` prints at its end.
import type { ExistingRule } from '../operations/copy/copy.js';
import type { Tally } from '../operations/copy/tally.js';
import { formatCount, printable } from './terminal.js';

/** Each number counts keys. */
export interface CopyReport {
  ok: boolean;
  dryRun: boolean;
  copied: number;
  /** Of those that were copied, the ones that were written to meanwhile. */
  changing: number;
  existing: number;
  inPlace: number;
  gone: number;
  failed: number;
  verified: Record<'same' | 'missing' | 'value' | 'expiry' | 'extra', number> | null;
  /** The first keys that failed or differ, each with the reason. */
  problems: string[];
}

export function reportOf(copy: Tally, comparison: Tally | undefined, dryRun: boolean): CopyReport {
  const { copied = 0, changing = 0, exists = 0, inPlace = 0, gone = 0, failed = 0 } = copy.counts;
  const { same = 0, missing = 0, value = 0, expiry = 0, extra = 0 } = comparison?.counts ?? {};
  return {
    ok: failed + missing + value + expiry + extra === 0,
    dryRun,
    copied: copied + changing,
    changing,
    existing: exists,
    inPlace,
    gone,
    failed,
    verified: comparison ? { same, missing, value, expiry, extra } : null,
    problems: [...copy.notes, ...(comparison?.notes ?? [])],
  };
}

export function formatReport(report: CopyReport, rule: ExistingRule): string {
  const { dryRun, verified } = report;
  const fate = { skip: 'keep their value', replace: 'would be replaced', fail: 'must be equal' };
  const some = (keys: number, text: string): string[] =>
    keys === 0 ? [] : [`${formatCount(keys)} ${text}.`];
  const differing =
    verified && verified.missing + verified.value + verified.expiry + verified.extra;
  return [
    `${dryRun ? 'Would copy' : 'Copied'} ${formatCount(report.copied)} keys.`,
    ...some(report.changing, 'of them were being written to, and may be inconsistent'),
    ...some(
      report.existing,
      `are in TO already, and ${rule === 'fail' && !dryRun ? 'are equal' : fate[rule]}`,
    ),
    ...some(report.inPlace, 'have the same place on both sides'),
    ...some(report.gone, 'expired or were deleted meanwhile'),
    ...some(report.failed, 'could not be copied'),
    ...(verified
      ? [
          `Verified: ${formatCount(verified.same)} keys are the same, and ${formatCount(differing!)} differ.`,
        ]
      : []),
    ...report.problems.map((problem) => `  ${printable(problem)}`),
  ].join('\n');
}
