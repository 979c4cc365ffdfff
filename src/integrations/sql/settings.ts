import { closerOf, type Token } from './tokens.js';
import { HARMLESS_SETTINGS } from './words.js';

function isHarmless(tokens: Token[], start: number): boolean {
  const at = tokens[start]?.word === 'session' ? start + 1 : start;
  const name = tokens[at]?.word;
  if (!HARMLESS_SETTINGS.has(name)) return false;
  if (['local', 'transaction', 'characteristics', 'constraints'].includes(name)) return true;
  // MySQL takes a list of settings.
  for (let next = at; next < tokens.length && tokens[next].word !== ';'; next++)
    if (tokens[next].word === ',') return false;
  return true;
}

/** Whether a statement leaves something on its connection that can change what later queries get. */
export function setsSession(tokens: Token[]): boolean {
  return tokens.some(({ word, name }, at) => {
    // Its last argument says whether the setting ends with the transaction.
    if (name === 'set_config' && tokens[at + 1]?.word === '(')
      return tokens[closerOf(tokens, at + 1) - 1]?.word !== 'true';
    if (at > 0 && tokens[at - 1].word !== ';') return false;
    if (word === 'set' || word === 'reset') return !isHarmless(tokens, at + 1);
    return word === 'use' || word === 'attach';
  });
}
