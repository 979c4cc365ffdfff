import { builtIn } from '../commands/catalog.js';
import { ReplyError, type SlotwiseError } from '../errors.js';
import type { Extras, Request, Step } from './request.js';

/** The connection that is being written to. */
export interface Asides {
  /** Writes a command whose reply matters only if it is an error. */
  write(step: Step, onError: Request['reject']): void;
  /** MULTI was refused, so the request's reply is the next one, and not that of the EXEC. */
  skipGuard(): void;
}

function bare(word: string): Step {
  return { command: builtIn(word), args: [] };
}

/** A script's step with its body in place of its digest. */
export function withBody({ args }: Step, body: string): Step {
  return { command: builtIn('eval'), args: args.with(0, body) };
}

/**
 * Writes what goes around a request's own command: ASKING, a transaction's steps, and a guard.
 * Returns the last command, which is still to be written, and whose reply is the request's.
 */
export function writeEnvelope(own: Step, extras: Extras, asides: Asides): Step {
  const { asking, block, guard } = extras;
  extras.blockError = undefined;
  const noteError = (error: SlotwiseError): void => void (extras.blockError ??= error);
  if (asking) asides.write(bare('asking'), noteError);
  if (block === undefined && guard === undefined) return own;

  asides.write(bare('multi'), (error) => {
    if (!(error instanceof ReplyError)) return;
    // Without MULTI the steps run one by one.
    if (guard !== undefined) guard.failedToOpen = true;
    if (block === undefined) return asides.skipGuard();
    extras.uncertain = true;
    noteError(error);
  });
  // NOSCRIPT would fail one step and let the others commit, so a block carries the body.
  const steps = block?.map((step) => (step.script ? withBody(step, step.script.body) : step));
  for (const step of steps ?? [own]) asides.write(step, noteError);
  if (guard === undefined) return own;
  asides.write({ command: builtIn('exists'), args: [guard.key] }, (error) => (guard.error = error));
  return bare('exec');
}
