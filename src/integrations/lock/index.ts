export { createLocks } from './locks.js';
export type { Lock, LockAttempt, LockOptions, Locks } from './locks.js';
