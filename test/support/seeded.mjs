/** A repeatable source of chance. */
export function seeded(seed) {
  let state = seed % 2_147_483_647 || 1;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  return { next, pick: (items) => items[Math.floor(next() * items.length)] };
}
