// Writes the library's types as one file, with only the declarations that its exports lead to.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/* The compiler has no API for this. It starts each top-level statement at the margin, and indents the rest. */
const STATEMENT = /^(?:\/\*\*(?:[^*]|\*(?!\/))*\*\/\n)?[a-z].*\n(?:[ })\]].*\n)*/gm;
const IMPORT = /^(import|export) (?:type )?\{(.*)\} from '(.*)';$/m;
const DECLARATION = /^(export )?(?:declare )?(?:interface|type|const|function|class) (\w+)/m;
const COMMENT_OR_STRING = /\/\*[\s\S]*?\*\/|'[^']*'|"[^"]*"/g;

/** What a declaration file declares, where its other names come from, and which names it exports. */
function readModule(file) {
  const declarations = [];
  const origins = new Map();
  const exported = [];
  for (const text of readFileSync(file, 'utf8').replaceAll('\r\n', '\n').match(STATEMENT)) {
    const [, keyword, list, from] = IMPORT.exec(text) ?? [];
    const names = list?.match(/\w+(?= *(,|$))/g) ?? [];
    for (const name of names) origins.set(name, from);
    if (keyword === 'export') exported.push(...names);
    const [, isExported, name] = DECLARATION.exec(text) ?? [];
    if (name) declarations.push({ name, text });
    if (isExported) exported.push(name);
  }
  return { declarations, origins, exported };
}

function rollUp(entry) {
  const { exported } = readModule(entry);
  const homes = new Map();
  const kept = [];
  const keep = (file, name) => {
    const { declarations, origins } = readModule(file);
    const from = origins.get(name);
    if (from && !from.startsWith('.')) throw new Error(`the library's types must not need ${name} from ${from}`);
    if (from) return keep(join(dirname(file), from.replace(/\.js$/, '.d.ts')), name);
    const own = declarations.filter((each) => each.name === name);
    if (own.length === 0 || homes.get(name) === file) return;
    if (homes.has(name)) throw new Error(`the library's types have two meanings for ${name}`);
    homes.set(name, file);
    for (const { text } of own) {
      kept.push(exported.includes(name) ? text : text.replace(/^export /m, ''));
      for (const word of new Set(text.replace(COMMENT_OR_STRING, '').match(/\w+/g))) keep(file, word);
    }
  };
  for (const name of exported) keep(entry, name);
  // Without the last line, a declaration file exports all that it declares.
  return `${kept.join('\n')}\nexport {};\n`;
}

export function writeDeclarations(file) {
  const folder = mkdtempSync(join(tmpdir(), 'espalier-types-'));
  try {
    const args = ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly', '--noCheck', '--outDir', folder];
    execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, rollUp(join(folder, 'index.d.ts')));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
