import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ownership } from '../../dist/topology/ownership.js';
import { SlotTable } from '../../dist/topology/slot-table.js';
import { range, SEED } from '../support/fixtures';

const [former, holder, third] = ['a', 'b', 'c'].map((id) => ({ id, address: `${id}:1` }));
const GAINED_AT = 10;

/** `holder`, at epoch 7, has taken all the slots of `former`, at epoch 3. */
function afterFailover() {
  const ownership = new Ownership();
  ownership.sawEpoch(former, 3);
  ownership.sawEpoch(holder, 7);
  ownership.gained(holder, former, GAINED_AT);
  ownership.lostLastSlot(former);
  return ownership;
}

const votes = (inFavour, claimantAmongThem = false) => ({ asked: 3, inFavour, claimantAmongThem });
const epochs = (claim, held) => ({ epochs: { claim, holder: held } });
const dispute = (evidence) => ({ holder, claimant: former, votes: votes(0), ...evidence });
const failing = { holderIsFailing: true };

test.each([
  ['a higher epoch', epochs(8, 7), true],
  ['a lower epoch', epochs(3, 3), false],
  ['the same epoch', epochs(7, 7), false],
  ['an old view, though the holder is failing', { ...epochs(3, 3), ...failing }, false],
  ['a repair by hand, by those who knew the holder', { ...epochs(3, 7), ...failing }, true],
  ["the holder's own word", { ...epochs(3, 7), yieldAskedAt: GAINED_AT + 1 }, true],
  ['its word from before it had them', { ...epochs(3, 3), yieldAskedAt: GAINED_AT - 1 }, false],
  ['a majority', { claimant: third, votes: votes(2) }, true],
  ['a minority', { claimant: third, votes: votes(1), ...failing }, false],
  ['a majority for a deposed node, while the holder is well', { votes: votes(3, true) }, false],
  ['a majority that needs its own vote', { votes: votes(2, true), ...failing }, false],
  ['a majority of the others, while the holder is failing', { votes: votes(2), ...failing }, true],
])('slots change hands, or not, on %s', (_, evidence, upheld) => {
  expect(Boolean(afterFailover().upholds(dispute(evidence)))).toBe(upheld);
});

test('a holder whose epoch is not known yet outranks the node that it beat', () => {
  const ownership = afterFailover();
  ownership.gained(third, holder, GAINED_AT);
  const claim = (epoch) => dispute({ holder: third, claimant: holder, ...epochs(epoch, 1) });
  expect(ownership.upholds(claim(7))).toBeFalsy();
  expect(ownership.upholds(claim(8))).toBe(true);
});

test('a node with a new id starts afresh', () => {
  const rebuilt = { ...holder, id: 'new' };
  expect(afterFailover().upholds(dispute({ holder: rebuilt, ...epochs(1, 0) }))).toBe(true);
});

test('MOVED counts only from the holder, and is checked if it names a deposed node', () => {
  const ownership = afterFailover();
  expect(ownership.judgeMove(holder, holder, third)).toBe('follow');
  expect(ownership.judgeMove(holder, holder, former)).toBe('verify');
  expect(ownership.judgeMove(third, holder, former)).toBe('ignore');
});

test("the table's runs always match its owners, and are as long as they can be", () => {
  const slot = fc.integer({ min: 0, max: 12 });
  const assignment = fc.tuple(slot, slot, fc.constantFrom(former, holder, undefined));
  const property = fc.property(fc.array(assignment, { minLength: 1 }), (assignments) => {
    const table = new SlotTable();
    for (const [a, b, owner] of assignments)
      table.assign({ first: Math.min(a, b), last: Math.max(a, b), owner });
    const runs = table.runsIn(0, 14);
    expect(runs.flatMap(({ first, last, owner }) => range(last - first + 1, () => owner))).toEqual(
      range(15, (each) => table.owners[each]),
    );
    expect(runs.filter((run, at) => at > 0 && run.owner === runs[at - 1].owner)).toEqual([]);
  });
  fc.assert(property, SEED);
});
