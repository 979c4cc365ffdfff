import { builtIn } from '../commands/catalog.js';
import { ReplyError, type SlotwiseError } from '../errors.js';
import type { Extras, Request, Step } from './request.js';

/** Writes what goes before a request: ASKING, and for an EXEC, its MULTI and its steps. */
export function writePreamble(
  extras: Extras,
  write: (step: Step, onError: Request['reject']) => void,
): void {
  extras.blockError = undefined;
  const noteError = (error: SlotwiseError): void => void (extras.blockError ??= error);
  if (extras.asking) write({ command: builtIn('asking'), args: [] }, noteError);
  if (extras.block === undefined) return;
  write({ command: builtIn('multi'), args: [] }, (error) => {
    // Without MULTI the steps run one by one.
    if (error instanceof ReplyError) extras.uncertain = true;
    noteError(error);
  });
  for (const step of extras.block) {
    // NOSCRIPT would fail one step and let the others commit, so a block carries the body.
    const withBody = step.script && {
      command: builtIn('eval'),
      args: step.args.with(0, step.script.body),
    };
    write(withBody ?? step, noteError);
  }
}
