// Reads each command's options from its grammar in COMMAND DOCS, for the table and for the types.
import { fieldsOf } from '../../dist/commands/facts.js';

/** Their words are operations, whose order and number matter. */
const NO_OPTIONS = /^(bitfield(_ro)?|arop|script\|debug)$/;
const TYPES = { integer: 'Numeric', double: 'Numeric', 'unix-time': 'Numeric', key: 'Key' };

function parse(raw) {
  const { token, type, flags = [], arguments: parts = [] } = fieldsOf(raw);
  return {
    token: token?.toUpperCase(),
    type,
    parts: parts.map(parse),
    optional: flags.includes('optional'),
    multiple: flags.includes('multiple'),
    repeatsToken: flags.includes('multiple_token'),
  };
}

const isFlag = ({ type }) => type === 'pure-token';
const isChoice = (node) => node.type === 'oneof' && node.parts.every(isFlag);
const hasWord = (node) =>
  node.token !== undefined || (node.type === 'block' && hasWord(node.parts[0]));

/** The type of each value that a node stands for, without its own word. */
function valuesOf(node) {
  if (isFlag(node)) return [];
  if (node.type === 'block') return node.parts.flatMap(valuesOf);
  const words = node.parts.map(({ token }) => `'${token}'`).join(' | ');
  const type = isChoice(node) ? `Word<${words}>` : (TYPES[node.type] ?? 'Argument');
  return [{ type, varies: node.multiple }];
}

const hasMany = (node) => node.multiple || node.parts.some(hasMany);

function toOption(word, node, values) {
  const types = values.map(({ type }) => type);
  if (node.repeatsToken) return { word, arity: 'repeated', type: `Many<${types[0]}>` };
  if (hasMany(node)) return { word, arity: 'list', type: `Many<${types[0]}>` };
  const type = types.length > 1 ? `readonly [${types.join(', ')}]` : (types[0] ?? 'boolean');
  return { word, arity: types.length, type };
}

/** The options in order, each with the number of arguments that are sure to come before it. */
function read(nodes, before) {
  const options = [];
  let [required, isFixed, inFront] = [before, true, 0];
  const positional = (count, varies, optional) => {
    if (isFixed) for (; inFront < options.length; inFront++) options[inFront].at = required;
    if (!optional) required += count;
    if (varies || optional) isFixed = false;
  };
  const visit = (node, optional) => {
    const { token, type, parts } = node;
    const [head, ...rest] = parts;
    if (token !== undefined) {
      if (optional) options.push(toOption(token, node, valuesOf(node)));
      else positional(1 + valuesOf(node).length, hasMany(node), false);
    } else if (type === 'oneof') {
      const areOptions = parts.every(hasWord) && (optional || !(isChoice(node) || node.multiple));
      if (areOptions) for (const part of parts) visit(part, true);
      else positional(1, node.multiple, optional);
    } else if (type !== 'block') {
      positional(1, node.multiple, optional);
    } else if (isChoice(head)) {
      // As in MAXLEN ~ 1000.
      const threshold = "Numeric | readonly ['=' | '~', Numeric]";
      for (const part of head.parts)
        options.push({ word: part.token, arity: 'list', type: threshold });
      for (const part of rest)
        if (part.token ?? (isChoice(part) && part !== rest[0])) visit(part, true);
    } else if (head.token !== undefined && !head.optional) {
      const own = { ...node, parts: parts.filter((part) => !part.optional) };
      options.push(toOption(head.token, own, valuesOf(own)));
      for (const part of rest) if (part.optional) visit(part, true);
    } else if (node.multiple) {
      positional(parts.length, true, optional);
    } else {
      for (const part of parts) visit(part, optional || part.optional);
    }
  };
  for (const node of nodes) visit(node, node.optional);
  return { required, options };
}

/** `[id, grammar]` for a command of COMMAND DOCS and its subcommands, if they have options. */
export function readOptions(name, docs) {
  const id = name.toLowerCase();
  const { arguments: nodes = [], subcommands = [] } = fieldsOf(docs);
  const grammar = read(nodes.map(parse), id.includes('|') ? 1 : 0);
  return [
    ...(grammar.options.length > 0 && !NO_OPTIONS.test(id) ? [[id, grammar]] : []),
    ...Object.entries(fieldsOf(subcommands)).flatMap((entry) => readOptions(...entry)),
  ];
}

/** The newer grammar, with the options that only the older has, each after the one before it. */
export function merged(older, newer) {
  const options = [...newer.options];
  const indexOf = (option) => options.findIndex(({ word }) => word === option?.word);
  older?.options.forEach((option, at) => {
    if (indexOf(option) === -1) options.splice(indexOf(older.options[at - 1]) + 1, 0, option);
  });
  return { required: newer.required, options };
}

export function toRow({ required, options }) {
  return [
    required,
    options.map(({ word, arity, at }) => (at === undefined ? [word, arity] : [word, arity, at])),
  ];
}

export function toTypes(grammars) {
  const members = grammars.map(([id, { options }]) => {
    const fields = options.map(({ word, type }) =>
      type === 'boolean' ? `'${word}'?: boolean | undefined` : `'${word}'?: ${type} | Unset`,
    );
    return `'${id}': { ${fields.join('; ')} };`;
  });
  return `// Written by \`npm run commands\`.
import type { Argument, Key, Many, Numeric, Word } from './values.js';

type Unset = false | undefined;

/** The options of each command, as an object. */
export type OptionsByCommand = { ${members.join('\n')} };
`;
}
