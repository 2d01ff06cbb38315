// Bundles the command and the library. The code is not minified, so a stack trace can be read.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Every run needs these, and loading them from their many files would double its start-up. Others load when used. */
const BUNDLED = [
  '@renovatebot/pep440',
  'ajv',
  'commander',
  'ignore',
  'ini',
  'listr2',
  'p-limit',
  'picomatch',
  'semver',
  'simple-git',
  'spdx-expression-parse',
  'string-width',
  'wrap-ansi',
  'yaml',
];

/** The bundle in the form that src/cli/launch.ts runs. ASCII is quickest to read, and esbuild leaves regexes unescaped. */
function asFunction(code) {
  const body = code
    .replace(/(?<![\w.$])import\(/g, 'importModule(')
    .replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `(function (module, require, importModule, __filename) {${body}})\n`;
}

/** Returns the files that went in. */
export async function bundle({ version, dependencies }) {
  const shared = {
    bundle: true,
    platform: 'node',
    target: 'node20',
    metafile: true,
    external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  };
  const results = await Promise.all([
    build({
      ...shared,
      entryPoints: ['src/cli/main.ts'],
      outfile: 'dist/command.cjs',
      format: 'cjs',
      define: { ESPALIER_VERSION: JSON.stringify(version), 'import.meta.url': '__filename' },
    }),
    build({ ...shared, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/cli.cjs', format: 'cjs' }),
    build({
      ...shared,
      entryPoints: ['src/index.ts'],
      outfile: 'dist/index.js',
      format: 'esm',
      // Some of the bundled libraries are CommonJS, and require Node's own modules.
      banner: {
        js: "import { createRequire as __createRequire } from 'node:module';\nconst require = __createRequire(import.meta.url);",
      },
    }),
  ]);
  writeFileSync('dist/command.cjs', asFunction(readFileSync('dist/command.cjs', 'utf8')));
  chmodSync('dist/cli.cjs', 0o755);
  return results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
}
