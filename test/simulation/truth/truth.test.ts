import { describe, expect, test } from 'vitest';
import { EXCHANGES, GROUP_EXCHANGES } from './exchanges.mjs';
import { onModel, onModelGroup } from './model-stage.mjs';
import { onRealGroup, onServers } from './real-stage';

describe.each([
  ['the model', onModel, onModelGroup],
  ['real servers', onServers, onRealGroup],
])('on %s', (_, run, runOnGroup) => {
  test.each(Object.entries(EXCHANGES))('%s', (_, exchange) =>
    expect(run(exchange)).resolves.toBeUndefined(),
  );
  test.each(Object.entries(GROUP_EXCHANGES))('%s', (_, exchange) =>
    expect(runOnGroup(exchange)).resolves.toBeUndefined(),
  );
});

test('an exchange fails on a reply that it does not expect', async () => {
  const wrong = ({ open, source }) => open(source).say('GET b', '+OK');
  await expect(onModel(wrong)).rejects.toThrow('Expected +OK, and heard $-1|');
});
