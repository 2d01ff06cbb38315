// Bundles the command and the library, and the dependencies that both load on demand.
import { chmodSync, readFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Large, and needed by few runs. Each becomes a file of its own in dist/lib. */
const ON_DEMAND = /^(@clack|listr2|lzma1|seek-bzip|simple-git|tar|undici|xz-decompress|yauzl)(?=\/|$)/;

const SHARED = { bundle: true, format: 'cjs', platform: 'node', target: 'node20', minify: true, metafile: true };

/** Outside node_modules, seek-bzip's `new Buffer(size)` makes Node print a deprecation warning. */
const quietBzip = {
  name: 'quiet-bzip',
  setup({ onLoad }) {
    onLoad({ filter: /seek-bzip.lib.*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll('new Buffer(', 'Buffer.alloc('),
    }));
  },
};

/** Points imports of the on-demand dependencies at dist/lib, and collects them in `wanted` by file. */
function onDemand(wanted) {
  return {
    name: 'on-demand',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\.\/lib\/.*\.cjs$/ }, ({ path }) => ({ path, external: true }));
      onResolve({ filter: /^[@a-z]/ }, ({ path }) => (ON_DEMAND.test(path) ? { path, namespace: 'lib' } : undefined));
      onLoad({ filter: /./, namespace: 'lib' }, ({ path }) => {
        const file = `lib/${ON_DEMAND.exec(path)[0].replace('@', '')}.cjs`;
        wanted.set(file, new Set(wanted.get(file)).add(path));
        return { contents: `module.exports = require('./${file}')['${path}']();` };
      });
    },
  };
}

function bundleDependency([file, paths]) {
  const loaders = [...paths].sort().map((path) => `'${path}': () => require('${path}')`);
  return build({
    ...SHARED,
    stdin: { contents: `module.exports = { ${loaders} };`, resolveDir: '.' },
    outfile: `dist/${file}`,
    alias: { 'lzma1/decoder': './node_modules/lzma1/lib/decoder.js' },
    plugins: [quietBzip],
  });
}

/** Returns the files that went in. */
export async function bundle(version) {
  const wanted = new Map();
  const own = { ...SHARED, plugins: [onDemand(wanted)] };
  const results = await Promise.all([
    build({ ...own, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/cli.cjs' }),
    // One function expression, which the launcher compiles and calls.
    build({
      ...own,
      entryPoints: ['src/cli/main.ts'],
      outfile: 'dist/command.cjs',
      define: { ESPALIER_VERSION: JSON.stringify(version) },
      supported: { 'dynamic-import': false },
      banner: { js: '(function(require,importModule){' },
      footer: { js: '})' },
    }),
    build({
      ...own,
      entryPoints: ['src/index.ts'],
      outfile: 'dist/index.js',
      format: 'esm',
      // A program that uses the library sees its names in stack traces.
      minify: false,
      banner: {
        js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
      },
    }),
  ]);
  chmodSync('dist/cli.cjs', 0o755);
  results.push(...(await Promise.all([...wanted].map(bundleDependency))));
  return results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
}
