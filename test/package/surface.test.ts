// Whatever a user can name or reach from an entry point must keep working in every later release.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(manifest.exports)
  .map(([path, file]) => [path, file.default ?? file])
  .filter(([, file]) => file.endsWith('.js'))
  .map(([path, file]) => [`slotwise${path.slice(1)}`, file.replace(/\.js$/, '.d.ts')]);
const program = ts.createProgram(
  entries.map(([, file]) => file),
  { module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const target = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const exportsOf = (file) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
const fileOf = (node) => relative('.', node.getSourceFile().fileName);

/** The statements that the exports are made of, and those that they refer to. */
function reachable() {
  const statements = new Set();
  const add = (symbol) => {
    for (const declaration of target(symbol).declarations ?? []) {
      const statement = ts.findAncestor(
        declaration,
        (node) => node.parent && ts.isSourceFile(node.parent),
      );
      if (statement && fileOf(statement).startsWith('dist')) statements.add(statement);
    }
  };
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) add(symbol);
    ts.forEachChild(node, visit);
  };
  for (const [, file] of entries) {
    exportsOf(file).forEach(add);
    for (const augmentation of program
      .getSourceFile(file)
      .statements.filter(ts.isModuleDeclaration))
      statements.add(augmentation);
  }
  for (const statement of statements) visit(statement);
  return [...statements];
}

const statements = reachable();
const texts = statements.map((node) =>
  printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(#private|private .*);\n/gm, ''),
);

test('the public types are those of the snapshot', async () => {
  const names = entries.map(
    ([name, file]) =>
      `// ${name}: ${exportsOf(file)
        .map((symbol) => symbol.name)
        .sort()
        .join(', ')}`,
  );
  await expect(`${[...names, '', ...texts.toSorted()].join('\n')}\n`).toMatchFileSnapshot(
    'public-types.txt',
  );
});

test('each export has a doc comment', () => {
  const bare = entries.flatMap(([name, file]) =>
    exportsOf(file)
      .filter((symbol) => target(symbol).getDocumentationComment(checker).length === 0)
      .map((symbol) => `${name} ${symbol.name}`),
  );
  expect(bare).toEqual([]);
});

test('each public member has hover text, and each command a link to its page', () => {
  const members = statements
    .filter((node) => ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node))
    .flatMap((node) => node.members.map((member) => [node.name.text, member]))
    .filter(([, member]) => member.name && !ts.isPrivateIdentifier(member.name))
    .filter(
      ([, member]) =>
        !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    );
  const isLacking = ([owner, member]) => {
    const text = member.jsDoc?.[0].getText() ?? '';
    const isCommand = fileOf(member).includes('commands/types') && owner.endsWith('Commands');
    return isCommand ? !/\.\s.*\(https:\/\/\w+\.io\/commands\//s.test(text) : text === '';
  };
  expect(members.length).toBeGreaterThan(600);
  expect(
    members.filter(isLacking).map(([owner, { name }]) => `${owner}.${name.getText()}`),
  ).toEqual([]);
});

test('no public type is any, or shows an inner layer', () => {
  const hasAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
  expect(texts.filter((_, index) => hasAny(statements[index]))).toEqual([]);
  expect(statements.map(fileOf).filter((file) => /^dist\/(routing|protocol)/.test(file))).toEqual(
    [],
  );
});
