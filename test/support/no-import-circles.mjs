// A lint rule. The usual plugins overlook circles of type imports, which tangle a reader as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const imports = new Map();

function sourceOf(from, specifier) {
  const file = resolve(dirname(from), specifier).replace(/\.(m?)js$/, '.$1ts');
  return specifier.startsWith('.') && /\.m?ts$/.test(file) && existsSync(file) ? file : undefined;
}

function importsOf(file) {
  if (!imports.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    imports.set(
      file,
      importedFiles.flatMap(({ fileName }) => sourceOf(file, fileName) ?? []),
    );
  }
  return imports.get(file);
}

/** The shortest chain of imports from one file to another. */
function chainOf(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
}

export const noImportCircles = {
  create({ filename, cwd, report }) {
    const check = (node) => {
      const imported = node.source && sourceOf(filename, node.source.value);
      const chain = imported && chainOf(imported, filename);
      if (!chain) return;
      const names = [filename, ...chain].map((file) => relative(cwd, file));
      report({ node, message: `Import circle: ${names.join(' > ')}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
