import { world } from './world.js';

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => world.setTimeout(resolve, milliseconds));
}
