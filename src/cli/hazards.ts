// The commands that `slotwise call` asks about first.

const HAZARDS: [pattern: RegExp, effect: string][] = [
  [/^shutdown /, 'stops'],
  [/^(flushall|flushdb|sflush|trimslots|cluster flushslot) /, 'deletes keys from'],
  [/^swapdb /, 'swaps two whole databases on'],
  [/^(replicaof|slaveof|cluster replicate) /, 'can replace all data of'],
  [/^(failover|cluster failover) /, 'changes the role of'],
  [/^cluster (reset|forget|flushslots|delslots|delslotsrange|setslot) /, 'can end service by'],
  [/^client pause /, 'holds up every client of'],
  [/^(function (flush|delete|restore)|script flush|module unload) /, 'removes code from'],
  [/^ft\.(drop|dropindex) /, 'deletes an index from'],
  [/^debug (?!(help|object|digest|digest-value|jmap|sdslen) )/, 'can stop, or delete data from,'],
];

/** What a command does to a node, if that destroys data or ends its service. */
export function hazardOf(words: string[]): string | undefined {
  const start = `${words.slice(0, 2).join(' ').toLowerCase()} `;
  return HAZARDS.find(([pattern]) => pattern.test(start))?.[1];
}
