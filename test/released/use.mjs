// With `node --import` and this file, a program that imports slotwise gets the released build.
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { releasedManifest } from './build.mjs';

const parentURL = pathToFileURL(releasedManifest()).href;

export const resolve = (name, context, next) =>
  next(name, /^slotwise(\/|$)/.test(name) ? { ...context, parentURL } : context);

if (isMainThread) register(import.meta.url);
