import type { Command } from '../commands/command.js';
import type { CallSettings, Extras, Request, Step } from '../connection/request.js';
import type { Router } from '../routing/router.js';
import type { TopologySettings } from '../topology/topology.js';

/** What the parts of a client need of its core: the means to make calls. */
export interface Caller {
  readonly settings: TopologySettings;
  readonly zone: string | undefined;
  readonly router: Router;
  /** Makes one call for a user. It never throws. */
  call(
    command: Command,
    given: unknown[],
    settings: CallSettings,
    extras?: Extras,
  ): Promise<unknown>;
  submit(request: Request): void;
  /** Makes a call that is one step of something larger, and tells where it ran. */
  step(
    step: Step,
    settings: CallSettings,
    extras?: Extras,
  ): Promise<[reply: unknown, request: Request]>;
}
