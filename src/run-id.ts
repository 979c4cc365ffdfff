import { ReplyError, type SlotwiseError } from './errors.js';

/**
 * What tells one server process from another, from its reply to INFO. A cursor is good only on the
 * process that gave it. Empty if the server refuses, since INFO counts as dangerous in ACLs.
 */
export async function readRunId(info: Promise<unknown>): Promise<string> {
  try {
    return /^run_id:(\w{1,16})/m.exec(String(await info))?.[1] ?? '';
  } catch (error) {
    if (error instanceof ReplyError || (error as SlotwiseError).code === 'UNSUPPORTED') return '';
    throw error;
  }
}
