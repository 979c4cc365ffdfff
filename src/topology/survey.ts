import { isPermanent } from '../connection/failure.js';
import type { Node } from '../connection/node.js';
import { ReplyError, SlotwiseError } from '../errors.js';
import { type Timer, world } from '../world.js';
import { readSlotMap, type SlotMap } from './slot-map.js';

/** How long one node may take before the next is asked as well. */
const HEDGE_MS = 150;
/** How long to wait for stragglers once all have been asked. */
const PATIENCE_MS = 500;

/** A slot map, or the node itself if it is not in cluster mode. */
export type Answer = SlotMap | { standalone: Node };

export interface Findings {
  answer?: Answer;
  /** Set when every node failed. */
  error?: SlotwiseError;
}

/** A silent node is asked once, however many surveys wait for it. */
const unanswered = new WeakMap<Node, Promise<Answer>>();

async function readAnswer(node: Node): Promise<Answer> {
  try {
    return readSlotMap(await node.ask('cluster', 'SLOTS'), node);
  } catch (error) {
    if (!(error instanceof ReplyError)) throw error;
    const denied = error.code === 'NOPERM';
    const standalone = node.lane?.greeting?.mode === 'standalone';
    if (standalone && (denied || error.code === 'ERR')) return { standalone: node };
    const message = `${node.address} refused CLUSTER SLOTS: ${error.message}`;
    throw new SlotwiseError(denied ? 'AUTH_FAILED' : 'CONNECT_FAILED', message, { cause: error });
  }
}

function ask(node: Node): Promise<Answer> {
  const answer = unanswered.get(node) ?? readAnswer(node).finally(() => unanswered.delete(node));
  unanswered.set(node, answer);
  return answer;
}

/** One error for several nodes' failures, with each one's cause. */
export function combineFailures(errors: SlotwiseError[]): SlotwiseError {
  const code = errors.find(isPermanent)?.code ?? 'CONNECT_FAILED';
  const message = errors.map((error) => error.message).join('; ');
  return new SlotwiseError(code, message, { node: errors[0].node, cause: errors[0] });
}

/**
 * Asks nodes for the slot map, in order, until one gives a map of at least `expected` slots. A
 * smaller one counts only with a second opinion, or with `trustLone` when there is none to be had.
 */
export function survey(nodes: Node[], expected: number, trustLone: boolean): Promise<Findings> {
  return new Promise((resolve) => {
    const errors: SlotwiseError[] = [];
    let partial: SlotMap | undefined;
    let asked = 0;
    let heard = 0;
    let over = false;
    let timer: Timer | undefined;

    const finish = (findings: Findings): void => {
      over = true;
      world.clearTimer(timer);
      resolve(findings);
    };
    const conclude = (): void => {
      if (errors.length === nodes.length) finish({ error: combineFailures(errors) });
      else finish({ answer: trustLone ? partial : undefined });
    };
    const onAnswer = (answer: Answer): void => {
      if ('standalone' in answer || answer.covered >= expected) return finish({ answer });
      // Two empty nodes are two new nodes, not two opinions.
      if (partial !== undefined && Math.min(partial.covered, answer.covered) > 0) {
        return finish({ answer: answer.covered > partial.covered ? answer : partial });
      }
      if (partial === undefined || answer.covered > 0) partial = answer;
    };
    const askNext = (): void => {
      if (over) return;
      if (heard === nodes.length) return conclude();
      if (asked === nodes.length) return;
      void ask(nodes[asked++])
        .then(onAnswer, (error: SlotwiseError) => errors.push(error))
        .then(() => {
          heard++;
          askNext();
        });
      world.clearTimer(timer);
      timer =
        asked < nodes.length
          ? world.setTimeout(askNext, HEDGE_MS)
          : world.setTimeout(conclude, PATIENCE_MS);
      timer.unref();
    };
    askNext();
  });
}
