import { expect, test } from 'vitest';
import { clientOf, sharedCluster } from '../support/fixtures';

const cluster = await sharedCluster({ password: 'pw' });

test.each([
  'redis://:pw@A;redis://:pw@B',
  'redis://default:pw@A,default:pw@B',
  '["redis://:pw@A","redis://:pw@B"]',
  'A,password=pw,ssl=False,abortConnect=False',
  'redis+cluster://:pw@A',
  'redis://:pw@A?family=0',
])('%s connects', async (spelling) => {
  const seeds = spelling.replace(
    /\b[AB]\b/g,
    (letter) => cluster.nodes['AB'.indexOf(letter)].address,
  );
  expect((await clientOf(seeds).connect()).nodes()).toHaveLength(3);
});
