import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { rowsFrom, type Ask } from './answer.js';
import { listOptions } from './connection-options.js';
import type { Family } from './families.js';
import { QUESTIONS } from './questions.js';

/** What tells the connections of one ORM instance from those that could get other rows. */
export interface Identity {
  digest: string;
  /** The dotted names in its options, in lower case. A setting among them is the same for a whole pool. */
  fixedSettings: Set<string>;
}

export async function identify(
  source: { adapter: string; options(): unknown },
  family: Family | undefined,
  ask: Ask,
): Promise<Identity> {
  const [question, fallback] = family ? QUESTIONS[family].session : [];
  const session =
    question &&
    (await rowsFrom(ask, question).catch((error: Error) =>
      fallback ? rowsFrom(ask, fallback) : Promise.reject(error),
    ));
  const options = listOptions(source.options());
  if (family === 'postgres') options.push(process.env.PGOPTIONS ?? '');
  const parts: unknown[] = [source.adapter, options, session];
  // A path means one file on one machine, and a database in memory has not even that.
  if (family === 'sqlite') parts.push(session?.[0]?.[0] ? hostname() : randomUUID());
  const text = options
    .join(' ')
    .replace(/%3d/gi, '=')
    .replace(/%[\da-f]{2}|-c/gi, ' ');
  return {
    digest: createHash('sha256').update(JSON.stringify(parts)).digest('base64url'),
    fixedSettings: new Set(text.toLowerCase().match(/\w+(?:\.\w+)+(?==)/g)),
  };
}
