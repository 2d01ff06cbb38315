// The throwaway folder that a benchmark works in, and the ways to run and time things there.
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { stringify as toYaml } from 'yaml';

export const dir = mkdtempSync(join(tmpdir(), 'espalier-bench-'));
export const remove = (path) => rmSync(path, { recursive: true, force: true });
process.on('exit', () => remove(dir));
process.on('SIGINT', () => process.exit(130));

// Extra certificates slow every start of Node, and a proxy has no business with loopback.
const inherited = Object.entries(process.env).filter(([key]) => !/^(GIT_|NODE_EXTRA_CA_CERTS)|_proxy$/i.test(key));
export const env = {
  ...Object.fromEntries(inherited),
  ESPALIER_CACHE_DIR: join(dir, 'cache'),
  GIT_CONFIG_GLOBAL: join(dir, 'gitconfig'),
  GIT_CONFIG_NOSYSTEM: '1',
};
writeFileSync(env.GIT_CONFIG_GLOBAL, '[user]\nname = bench\nemail = bench@example.org\n[gc]\nauto = 0\n');

/** Resolves to the output. `input` is a string, or an iterable of them. */
export function run(cwd, [program, ...args], { input = '' } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env });
    const [out, err] = [[], []];
    child.stdout.on('data', (chunk) => out.push(chunk));
    child.stderr.on('data', (chunk) => err.push(chunk));
    Readable.from(input).pipe(child.stdin.on('error', () => {}));
    child.on('error', reject).on('close', (code) => {
      if (code === 0) resolve(Buffer.concat(out).toString().trim());
      else reject(new Error(`${program} ${args.join(' ')} exited with ${code}\n${Buffer.concat(err)}`));
    });
  });
}

export const git = (cwd, ...args) => run(cwd, ['git', ...args]);

const cli = fileURLToPath(new URL('../dist/cli.cjs', import.meta.url));
export const espalier = (cwd, ...args) => run(cwd, [process.execPath, cli, ...args]);

/** Runs Espalier, and resolves to the peak memory of its own process in MB. */
export async function espalierMemory(cwd, ...args) {
  const [probe, report] = [join(dir, 'probe.cjs'), join(dir, 'peak')];
  const write = `require('fs').writeFileSync(${JSON.stringify(report)}, String(process.resourceUsage().maxRSS))`;
  writeFileSync(probe, `process.on('exit', () => ${write});`);
  await run(cwd, [process.execPath, '--require', probe, cli, ...args]);
  return Number(readFileSync(report, 'utf8')) / 1024;
}

export async function freshHost() {
  const host = join(dir, 'host');
  remove(host);
  mkdirSync(host);
  await git(host, 'init', '-q', '-b', 'main');
  await git(host, 'commit', '-q', '--allow-empty', '-m', 'Start');
  return host;
}

/** Pins each upstream to its tag `from` or `to`. */
export function writeManifest(host, upstreams, side) {
  const packages = upstreams.map((upstream) => [upstream.name, { remote: upstream.url, version: upstream[side] }]);
  writeFileSync(join(host, 'espalier.yaml'), toYaml({ packages: Object.fromEntries(packages) }));
}

/** A time counts only if the host has upstream's very trees, committed and checked out. */
export async function checkTrees(host, upstreams, side) {
  const input = upstreams.map(({ name }) => `HEAD:vendor/${name}\n`);
  const trees = (await run(host, ['git', 'cat-file', '--batch-check=%(objectname)'], { input })).split('\n');
  const wrong = upstreams.filter((upstream, index) => upstream.trees[side] !== trees[index]);
  if (wrong.length > 0) throw new Error(`wrong trees: ${wrong.map(({ name }) => name).join(', ')}`);
  const status = await git(host, 'status', '--porcelain');
  if (status) throw new Error(`the work tree is not clean:\n${status}`);
}

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export function megabytes(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((file) => statSync(join(folder, file)).size);
  return sizes.reduce((total, size) => total + size, 0) / 2 ** 20;
}

/** Repeats a trial that returns named figures, and gives the median of each. */
export async function median(runs, trial) {
  const results = [];
  for (let count = 0; count < runs; count++) results.push(await trial());
  const middle = (key) => results.map((result) => result[key]).sort((a, b) => a - b)[Math.floor(runs / 2)];
  return Object.fromEntries(Object.keys(results[0]).map((key) => [key, middle(key)]));
}
