import type { NodeStatus } from '../operations/admin/index.js';
import { describeSlots, holds, SLOT_COUNT, slotsIn } from '../operations/admin/slot-ranges.js';
import {
  formatBytes,
  formatCount,
  orDash,
  paint,
  printable,
  table,
  type Colour,
} from './terminal.js';

const COLOURS: Colour[] = ['cyan', 'yellow', 'magenta', 'green', 'blue', 'red'];
/** Letters too, so that the bar can be read without colour. */
const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const BAR_WIDTH = 64;

export function formatStatus(nodes: NodeStatus[]): string {
  const owners = nodes.filter(({ slots }) => slots.length > 0);
  const markOf = (node: NodeStatus | undefined): string => {
    const at = owners.indexOf(node!);
    return at === -1 ? '' : paint(COLOURS[at % COLOURS.length], LETTERS[at % LETTERS.length]);
  };
  const rows = nodes.map((node) => [
    markOf(node),
    printable(node.address),
    printable(node.id.slice(0, 8)),
    node.role,
    node.role === 'replica'
      ? '-'
      : String(node.slots.reduce((sum, [first, last]) => sum + last - first + 1, 0)),
    orDash(node.keys, formatCount),
    orDash(node.memoryBytes, formatBytes),
    orDash(node.lagBytes, formatBytes),
    node.failure === null ? 'ok' : paint('red', printable(node.failure)),
  ]);
  const bar = Array.from({ length: BAR_WIDTH }, (_, cell) => {
    const slot = ((cell + 0.5) * SLOT_COUNT) / BAR_WIDTH;
    return markOf(owners.find((node) => holds(node, slot))) || '.';
  });
  const header = ['', 'Address', 'Id', 'Role', 'Slots', 'Keys', 'Memory', 'Lag', 'State'];
  const moves = nodes.flatMap(({ address, imports }) =>
    imports.map(({ slots, from, atomic }) =>
      printable(
        `Moving ${describeSlots(slotsIn(slots))} from ${from} to ${address}, ${atomic ? 'by atomic migration' : 'key by key'}.`,
      ),
    ),
  );
  const map = `0 ${bar.join('')} ${SLOT_COUNT - 1}`;
  return [table([header, ...rows]), map, moves.join('\n')].filter(Boolean).join('\n\n');
}
