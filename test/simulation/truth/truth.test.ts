import { describe, expect, test } from 'vitest';
import { EXCHANGES } from './exchanges.mjs';
import { onModel } from './model-stage.mjs';
import { onServers } from './real-stage';

describe.each([
  ['the model', onModel],
  ['real servers', onServers],
])('on %s', (_, run) => {
  test.each(Object.entries(EXCHANGES))('%s', (_, exchange) =>
    expect(run(exchange)).resolves.toBeUndefined(),
  );
});

test('an exchange fails on a reply that it does not expect', async () => {
  const wrong = ({ open, source }) => open(source).say('GET b', '+OK');
  await expect(onModel(wrong)).rejects.toThrow('Expected +OK, and heard $-1|');
});
