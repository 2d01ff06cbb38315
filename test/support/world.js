import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pLimit from 'p-limit';
import { expect, inject, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { checkOutput, checkValue } from './json-output.js';
import { runInRunner } from './runners.js';
import { GIT_ENV } from './templates.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(PROJECT, 'dist/cli.cjs');

const library = createRequire(import.meta.url)('../../dist/index.js');

function replaceEnv(env) {
  for (const key of Object.keys(process.env)) delete process.env[key];
  Object.assign(process.env, env);
}

/** The environment belongs to the whole worker, so one piece of work has it at a time. */
const oneAtATime = pLimit(1);
function withEnv(env, work) {
  return oneAtATime(() => {
    const saved = { ...process.env };
    replaceEnv(env);
    return work().finally(() => replaceEnv(saved));
  });
}

function libraryOptions(words) {
  const targets = words.filter((word) => word !== '--upgrade');
  if (targets.some((word) => word.startsWith('-'))) throw new Error(`only the command takes these: ${targets}`);
  return { targets, upgrade: words.includes('--upgrade') };
}

/** Twenty numbered lines, with some replaced: `lines({ 3: 'mine' })`. */
export function lines(changes = {}) {
  return Array.from({ length: 20 }, (_, index) => `${changes[index + 1] ?? `line ${index + 1}`}\n`).join('');
}

/** A folder in which git and the command can run, with helpers to look at it. */
export class Repo {
  constructor(world, dir) {
    this.world = world;
    this.dir = dir;
  }

  path(file) {
    return join(this.dir, file);
  }

  tryGit(args, input) {
    return spawnSync('git', args, { cwd: this.dir, env: { ...this.world.env, ...this.env }, input, encoding: 'utf8' });
  }

  git(...args) {
    const { status, stdout, stderr } = this.tryGit(args);
    if (status !== 0) throw new Error(`git ${args.join(' ')}: ${stderr}${stdout}`);
    return stdout.trimEnd();
  }

  /** Null deletes. */
  write(files) {
    for (const [file, content] of Object.entries(files)) {
      if (content === null) fs.rmSync(this.path(file), { recursive: true });
      else {
        fs.mkdirSync(dirname(this.path(file)), { recursive: true });
        fs.writeFileSync(this.path(file), content);
      }
    }
    return this;
  }

  script(file, body) {
    this.write({ [file]: `#!/bin/sh\n${body}\n` });
    fs.chmodSync(this.path(file), 0o755);
    return this.path(file);
  }

  read(file) {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  has(file) {
    return fs.lstatSync(this.path(file), { throwIfNoEntry: false }) !== undefined;
  }

  commit(files, message = 'Work') {
    this.write(files);
    this.git('add', '-Af', '--', ...Object.keys(files));
    this.git('commit', '-qm', message);
    return this;
  }

  manifest(content) {
    return this.write({ 'espalier.yaml': typeof content === 'string' ? content : stringify(content) });
  }

  get lock() {
    return JSON.parse(this.read('espalier.lock')).packages;
  }

  get head() {
    return this.git('rev-parse', 'HEAD');
  }

  get status() {
    return this.git('status', '--porcelain');
  }

  tree(path, revision = 'HEAD') {
    return this.git('rev-parse', `${revision}:${path}`);
  }

  files(path) {
    return this.git('-c', 'core.quotePath=false', 'ls-tree', '-r', '--name-only', `HEAD:${path}`).split('\n');
  }

  subjects(count) {
    return this.git('log', '--first-parent', `-${count}`, '--format=%s').split('\n').reverse();
  }

  /** Refs, index and every file: all that a failure must leave alone. */
  snapshot() {
    const files = {};
    const walk = (folder) => {
      for (const entry of fs.readdirSync(this.path(folder), { withFileTypes: true })) {
        const file = join(folder, entry.name);
        if (file === '.git') continue;
        if (entry.isSymbolicLink()) files[file] = `-> ${fs.readlinkSync(this.path(file))}`;
        else if (entry.isFile()) files[file] = `${fs.statSync(this.path(file)).mode & 0o100} ${this.read(file)}`;
        else {
          files[file] = 'folder';
          walk(file);
        }
      }
    };
    walk('');
    return { refs: this.tryGit(['show-ref', '--head']).stdout, index: this.git('ls-files', '--stage'), files };
  }

  /** Starts the built command in a new process, which the result holds as `child`. */
  start(args, { env = {}, cli = CLI, ...options } = {}) {
    const child = spawn(process.execPath, [cli, ...args], {
      cwd: this.dir,
      env: { ...this.world.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      ...options,
    });
    const output = { stdout: '', stderr: '' };
    for (const name of Object.keys(output))
      child[name].setEncoding('utf8').on('data', (text) => Object.assign(output, { [name]: output[name] + text }));
    const done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })));
    return Object.assign(
      done.then((result) => checkOutput(args, result)),
      { child },
    );
  }

  /** Runs the built command in a process that many runs share. `env` is added to the world's. */
  async runWith(env, ...args) {
    return checkOutput(args, await runInRunner(CLI, { args, cwd: this.dir, env: { ...this.world.env, ...env } }));
  }

  run(...args) {
    return this.runWith({}, ...args);
  }

  /** Runs the command, which must succeed. */
  async ok(...args) {
    const result = await this.run(...args);
    expect(result.code, result.stderr + result.stdout).toBe(0);
    return result;
  }

  async json(...args) {
    return JSON.parse((await this.ok(...args, '--json')).stdout);
  }

  /** Calls the built library, which spares a start of Node. The result is as JSON would carry it. */
  async call(name, options = {}) {
    const result = await withEnv(this.world.env, () => library[name]({ cwd: this.dir, ...options }));
    return result && checkValue(name === 'plan' ? 'plan' : 'apply', JSON.parse(JSON.stringify(result)));
  }

  /** Always through the library. For the command and its other flags, use `json`. */
  plan(...words) {
    return this.call('plan', libraryOptions(words));
  }

  apply(...words) {
    return this.call('apply', libraryOptions(words));
  }

  /** Calls the library, which must fail and change nothing. Returns the error. */
  async rejected(name, options) {
    const before = this.snapshot();
    const error = await this.call(name, options).then(
      (result) => expect.fail(`${name} succeeded: ${JSON.stringify(result)}`),
      (failure) => failure,
    );
    expect(error).toBeInstanceOf(library.EspalierError);
    expect(this.snapshot()).toEqual(before);
    return { code: error.code, message: error.message, hints: error.hints };
  }

  /** Runs the command, which must fail and change nothing. Returns the error, with its exit code. */
  async refused(...args) {
    const before = this.snapshot();
    const { code, stdout, stderr } = await this.run(...args, '--json');
    expect(code, stdout + stderr).not.toBe(0);
    expect(this.snapshot()).toEqual(before);
    return { exit: code, ...JSON.parse(stdout).error };
  }

  clone(...options) {
    const dir = this.world.folder('clone');
    this.world.home.git('clone', '-q', ...options, `file://${this.dir}`, dir);
    return new Repo(this.world, dir);
  }
}

/** A bare repository that stands for a third party's. */
export class Upstream extends Repo {
  env = { GIT_DIR: this.dir };

  /** The same in every world, whose git config rewrites it. That lets a world be copied. */
  get url() {
    return `file://${this.dir.slice(this.world.dir.length)}`;
  }

  /** A file is text, null to delete it, or `{ mode, content }`, `{ link }` or `{ gitlink }`. */
  push(files, { branch = 'main', from, tag, message = 'Change', time = this.world.tick() } = {}) {
    const tip = this.has(`refs/heads/${branch}`)
      ? this.read(`refs/heads/${branch}`)
      : this.has('packed-refs')
        ? this.tryGit(['rev-parse', '-q', '--verify', branch]).stdout
        : '';
    const parent = from ? this.commitOf(from) : tip.trim();
    const data = (content) => [`data ${Buffer.byteLength(content)}\n`, content, '\n'];
    const edits = Object.entries(files).flatMap(([file, value]) => {
      const name = JSON.stringify(file);
      if (value === null) return `D ${name}\n`;
      if (typeof value === 'string') return [`M 100644 inline ${name}\n`, ...data(value)];
      if (value.gitlink) return `M 160000 ${value.gitlink} ${name}\n`;
      return [
        `M ${value.mode ?? (value.link ? '120000' : '100644')} inline ${name}\n`,
        ...data(value.content ?? value.link ?? value),
      ];
    });
    const stream = [
      `commit refs/heads/${branch}\nmark :1\ncommitter Upstream <up@example.org> ${time} +0000\n`,
      ...data(message),
      parent ? `from ${parent}\n` : '',
      ...edits,
      tag ? `\nreset refs/tags/${tag}\nfrom :1\n` : '',
      '\nget-mark :1\n',
    ];
    const { stdout, stderr } = this.tryGit(
      ['fast-import', '--quiet', '--force'],
      Buffer.concat(stream.map((part) => Buffer.from(part))),
    );
    if (!stdout) throw new Error(stderr);
    return stdout.trim();
  }

  release(tag, files = { 'version.txt': `${tag}\n` }, options = {}) {
    this.push(files, { tag, message: `Release ${tag}`, ...options });
    return this;
  }

  commitOf(revision) {
    return this.git('rev-parse', `${revision}^{commit}`);
  }

  treeOf(revision) {
    return this.git('rev-parse', `${revision}^{tree}`);
  }

  /** Forgets all history, and starts again. */
  rewrite(tag, files) {
    for (const ref of this.git('for-each-ref', '--format=%(refname)').split('\n')) this.git('update-ref', '-d', ref);
    this.release(tag, files);
    this.git('gc', '-q', '--prune=now');
  }
}

/** A temporary home with no user or system git config, and a fixed identity, clock and width. */
export class World {
  constructor() {
    this.dir = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'espalier-test-')));
    this.count = 0;
    this.clock = 1_700_000_000;
    this.cache = join(this.dir, 'cache');
    this.home = new Repo(this, this.folder('home'));
    this.env = {
      PATH: process.env.PATH,
      HOME: this.home.dir,
      TMPDIR: this.folder('tmp'),
      LANG: 'C.UTF-8',
      TZ: 'UTC',
      COLUMNS: '80',
      ESPALIER_CACHE_DIR: this.cache,
      ...GIT_ENV,
    };
    this.configure();
    onTestFinished(() => this.remove());
  }

  configure() {
    const rewrite = `[url "file://${this.dir}/upstreams/"]\ninsteadOf = file:///upstreams/\n`;
    this.home.write({
      '.gitconfig': `[user]\nname = Test User\nemail = user@example.org\n[init]\ndefaultBranch = main\ntemplateDir =\n[maintenance]\nauto = false\n${rewrite}`,
    });
  }

  /** Runs `build` once in a test run for each key, and after that copies the folders that it made. It takes `days` on the clock. */
  async reuse(key, build, days = 100) {
    const template = join(inject('templates'), createHash('sha1').update(JSON.stringify(key)).digest('hex'));
    const copy = (from, to) => fs.cpSync(from, to, { recursive: true, verbatimSymlinks: true });
    const clock = this.clock;
    if (fs.existsSync(template)) copy(template, this.dir);
    else {
      await build();
      const draft = fs.mkdtempSync(`${template}-`);
      copy(this.dir, draft);
      // Another worker may have been quicker.
      await fs.promises.rename(draft, template).catch(() => {});
    }
    this.configure();
    this.clock = clock + days * 86_400;
  }

  remove() {
    fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 3 });
  }

  folder(name) {
    const dir = join(this.dir, fs.existsSync(join(this.dir, name)) ? `${name}-${++this.count}` : name);
    fs.mkdirSync(dir, { recursive: true });
    return dir;
  }

  tick() {
    this.clock += 86_400;
    return this.clock;
  }

  upstream(name, ...tags) {
    const upstream = new Upstream(this, this.folder(`upstreams/${name}`));
    upstream.write({ HEAD: 'ref: refs/heads/main\n', config: '[core]\nbare = true\n' });
    for (const folder of ['objects', 'refs']) fs.mkdirSync(upstream.path(folder));
    for (const tag of tags) upstream.release(tag);
    return upstream;
  }

  /** A folder that `reuse` has made, or will. */
  repoAt(name) {
    return new Repo(this, join(this.dir, name));
  }

  upstreamAt(name) {
    return new Upstream(this, join(this.dir, 'upstreams', name));
  }

  host({ empty = false } = {}) {
    const host = new Repo(this, this.folder('host'));
    if (empty) host.git('init', '-q');
    else fs.cpSync(join(inject('templates'), 'host'), host.dir, { recursive: true });
    return host;
  }

  dropCache() {
    fs.rmSync(this.cache, { recursive: true, force: true });
  }
}

/**
 * A host with the package `lib` installed at v1.0, whose one file `a.txt` is `lines()`.
 * `next` takes it further. It runs once in a test run, so it may depend on nothing but its argument.
 */
export async function installed({ files = {}, entry = {}, manifest = {} } = {}, next = undefined) {
  const world = new World();
  const lib = world.upstreamAt('lib');
  const host = world.repoAt('host');
  const declare = (more = {}, top = {}) =>
    host.manifest({ ...manifest, ...top, packages: { lib: { remote: lib.url, ...entry, ...more } } });
  const context = { world, lib, host, declare };
  const key = [files, entry, manifest];
  const install = () =>
    world.reuse(key, async () => {
      world.upstream('lib').release('v1.0', { 'a.txt': lines(), ...files });
      world.host();
      await declare().apply();
    });
  if (next) await world.reuse([...key, String(next)], () => install().then(() => next(context)), 200);
  else await install();
  return context;
}

/** The files of an upstream with one submodule. */
export function submodule(path, url, gitlink) {
  return { '.gitmodules': `[submodule "m"]\n\tpath = ${path}\n\turl = ${url}\n`, [path]: { gitlink }, 'own.c': 'x' };
}

export function actions({ changes }) {
  return changes.map(({ action, name }) => `${action} ${name}`);
}

export function warningCodes({ warnings }) {
  return warnings.map(({ code }) => code);
}
