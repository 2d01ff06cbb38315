import fs from 'node:fs';
import { posix } from 'node:path';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { Forge } from './forge.js';
import { lines, World } from './world.js';

const BASES = ['main', 'release/1.x'];
/** Each manifest's folder, with its packages. */
const MANIFESTS = { '.': ['a', 'b'], web: ['a', 'c'] };
const NAMES = ['a', 'b', 'c'];
export const SCOPES = BASES.flatMap((base) => Object.keys(MANIFESTS).map((folder) => ({ base, folder })));

const filesOf = (minor) => ({ 'a.txt': lines({ 20: `release ${minor}` }) });

/**
 * A repository on a forge, with what people do to it. It keeps its own account of what was declined and of whose work lies
 * where, from the titles that people see, and judges each run by that alone.
 */
export class ForgeModel {
  newest = Object.fromEntries(NAMES.map((name) => [name, 0]));
  down = new Set();
  declined = new Set();
  /** People's commits on proposals, each known by a file of its own. */
  work = [];
  /** The manifest's folder of the run that opened each pull request. */
  folders = new Map();
  /** How often each kind of thing happened. */
  tally = {};
  /** What happened, for the report of a failure. */
  story = [];

  /** `random(n)` gives a whole number below n. */
  constructor(random) {
    this.random = random;
    this.hasNotices = random(3) === 0;
  }

  pick(items) {
    return items[this.random(items.length || 1)];
  }

  count(what) {
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }

  async start() {
    const world = new World();
    const history = this.pick(['linear', 'linear', 'squash']);
    this.upstreams = Object.fromEntries(NAMES.map((name) => [name, world.upstreamAt(name)]));
    const host = world.repoAt('host');
    await world.reuse(['forge model', history], async () => {
      for (const name of NAMES) world.upstream(name).release('v1.0', filesOf(0));
      world.host();
      for (const [folder, names] of Object.entries(MANIFESTS)) {
        const packages = Object.fromEntries(names.map((name) => [name, this.upstreams[name].url]));
        host.write({ [`${folder}/espalier.yaml`]: stringify({ policy: { history }, packages }) });
        await host.ok('-C', folder, 'apply', '--yes');
      }
      host.git('branch', BASES[1]);
    });
    Object.assign(this, { world, host, history, forge: await Forge.start(world, host) });
  }

  lockOf(revision, folder) {
    return JSON.parse(this.forge.origin.git('show', `${revision}:${posix.join(folder, 'espalier.lock')}`)).packages;
  }

  /** A pull request as a person reads it. */
  read(request) {
    const [, name, version] = /^Upgrade (\w+) from \S+ to (\S+)$/.exec(request.title);
    const folder = this.folders.get(request.number);
    return { name, version, folder, key: [request.base, folder, name, version].join() };
  }

  removeBranch(branch) {
    this.forge.deleteBranch(branch);
    this.work = this.work.filter((each) => each.branch !== branch || each.isMerged);
  }

  /** Each does one thing, or returns false where it cannot. */
  events = {
    release: () => {
      const name = this.pick(NAMES.filter((each) => !this.down.has(each)));
      return (
        name !== undefined && this.upstreams[name].release(`v1.${++this.newest[name]}`, filesOf(this.newest[name]))
      );
    },
    outage: () => {
      const name = [...this.down][0] ?? this.pick(NAMES);
      const { dir } = this.upstreams[name];
      if (this.down.delete(name)) return fs.renameSync(`${dir}.away`, dir);
      this.down.add(name);
      return fs.renameSync(dir, `${dir}.away`);
    },
    merge: (request) => this.merge(request, 'merge'),
    squash: (request) => this.merge(request, 'squash'),
    close: (request) => {
      this.declined.add(this.read(request).key);
      request.state = 'closed';
      if (this.random(2)) this.removeBranch(request.branch);
    },
    update: (request) => this.moveOn(request.base) && this.forge.update(request, 'merge'),
    // A rebase would put a squash's files at the top of the repository, which makes the branch something else.
    rebase: (request) => this.history === 'linear' && this.moveOn(request.base) && this.forge.update(request, 'rebase'),
    add: ({ branch, base, number }) => {
      const file = `work/${this.world.tick()}.c`;
      const { name, folder } = this.read(this.forge.requests[number - 1]);
      this.forge.work(branch, (desk) => desk.commit({ [file]: 'adapted\n' }));
      this.work.push({ file, branch, base, folder, name });
    },
    edit: () => {
      const { base, folder } = this.pick(SCOPES);
      const file = `${folder}/vendor/a/a.txt`;
      const edited = (desk) => desk.read(file).replace(/^.*/, `ours ${this.world.tick()}`);
      return this.forge.work(base, (desk) => desk.has(file) && desk.commit({ [file]: edited(desk) }));
    },
    'upgrade by hand': () => this.byHand((name) => ['upgrade', name]),
    remove: () => this.byHand((name) => ['remove', name]),
  };

  moveOn(base) {
    return this.forge.work(base, (desk) => desk.commit({ 'README.md': `${this.world.tick()}\n` }));
  }

  merge(request, how) {
    if (!this.forge.merge(request, how)) return false;
    for (const each of this.work) each.isMerged ||= each.branch === request.branch;
    if (this.random(2)) this.removeBranch(request.branch);
    return true;
  }

  byHand(command) {
    const { base, folder } = this.pick(SCOPES);
    const name = this.pick(Object.keys(this.lockOf(base, folder)).filter((each) => !this.down.has(each)));
    return name !== undefined && this.forge.work(base, (desk) => desk.ok('-C', folder, ...command(name), '--yes'));
  }

  async happen(kind) {
    const needsRequest = this.events[kind].length > 0;
    const request = this.pick(this.forge.open);
    if ((needsRequest && !request) || (await this.events[kind](request)) === false) return;
    this.count(kind);
    this.story.push(needsRequest ? `${kind} #${request.number} ${request.branch}` : kind);
  }

  /** In a new clone of depth 1, as CI has it, or in a developer's clone that keeps its local branches. */
  checkOut(base) {
    if (this.random(3) > 0) return this.forge.clone('--depth=1', `--branch=${base}`);
    this.host.git('fetch', '-q', '--prune');
    this.host.git('checkout', '-q', '-B', base, `origin/${base}`);
    return this.host;
  }

  report() {
    return [...this.story, this.forge.origin.git('log', '--graph', '--branches', '--format=%h %s%d')].join('\n');
  }

  state() {
    this.forge.followBranches();
    return structuredClone({ branches: this.forge.branches, requests: this.forge.requests });
  }

  /** Makes calls and pushes fail at random. Returns a function that ends that, and says whether any did. */
  breakForge() {
    const { forge } = this;
    let hasFailed = false;
    // Reads run side by side, so each call's fate is drawn from its text, and not from its turn.
    const salt = this.random(1000);
    const fate = (call) => [...call].reduce((sum, each) => (sum * 31 + each.charCodeAt(0)) % 1009, salt);
    forge.fault = (call) => {
      const isRead = call.startsWith('GET');
      const fault = isRead ? ['down', 'limited'][fate(call) % 16] : ['down', 'limited', 'lost'][this.random(5)];
      hasFailed ||= fault !== undefined;
      return fault;
    };
    if (this.random(4) === 0) forge.origin.script('hooks/pre-receive', 'touch refused; exit 1');
    return () => {
      forge.fault = () => undefined;
      hasFailed ||= forge.origin.has('refused');
      for (const path of ['hooks', 'refused']) fs.rmSync(forge.origin.path(path), { recursive: true, force: true });
      return hasFailed;
    };
  }

  async propose(clone, folder) {
    const notices = this.hasNotices ? ['--notices', 'NOTICES'] : [];
    const { code, stdout, stderr } = await clone.run('-C', folder, 'propose', '--pull-request', '--json', ...notices);
    for (const { number } of this.forge.requests) if (!this.folders.has(number)) this.folders.set(number, folder);
    return { code, output: stdout + stderr, ...JSON.parse(stdout) };
  }

  async run({ base, folder }, { isShaky = false } = {}) {
    const clone = this.checkOut(base);
    if (this.random(8) === 0) this.world.dropCache();
    const before = this.state();
    const mend = isShaky ? this.breakForge() : () => false;
    const { code, output, proposals = [], obsolete = [] } = await this.propose(clone, folder);
    const hasFailed = mend();
    this.story.push(
      `run ${base} ${folder}: ${proposals.map(({ branch, status }) => `${status} ${branch}`).join(', ')}`,
    );
    for (const { status } of [...proposals, ...obsolete]) this.count(status ?? 'obsolete');
    this.count(hasFailed ? 'runs with a failed call' : 'runs judged in full');
    const lock = this.lockOf(base, folder);
    const hasOutage = Object.keys(lock).some((name) => this.down.has(name));
    expect(code, output).toBe(hasFailed || hasOutage ? 1 : 0);
    this.checkHarmless({ base, folder }, lock, before, output);
    if (!hasFailed) {
      for (const name of MANIFESTS[folder]) this.checkPackage({ base, folder, name }, lock[name], output);
      const after = this.state();
      this.forge.takeWrites();
      const again = await this.propose(clone, folder);
      expect(this.forge.takeWrites(), again.output).toEqual([]);
      expect(this.state(), again.output).toEqual(after);
    }
    if (clone !== this.host) fs.rmSync(clone.dir, { recursive: true });
  }

  isHeld({ base, folder, name }) {
    return this.work.some(
      (each) => !each.isMerged && each.base === base && each.folder === folder && each.name === name,
    );
  }

  /** What holds after any run, whatever failed in it. */
  checkHarmless({ base, folder }, lock, before, output) {
    const { forge } = this;
    const after = this.state();
    for (const each of BASES) expect(after.branches[each]).toBe(before.branches[each]);
    for (const request of before.requests) {
      const own = this.read(request);
      const isOurs = request.base === base && own.folder === folder;
      const isUnknown = lock[own.name] && this.down.has(own.name);
      if (isOurs && request.state === 'open' && !isUnknown && !this.isHeld({ base, ...own })) continue;
      expect(after.requests[request.number - 1], output).toEqual(request);
      if (request.state === 'open') expect(after.branches[request.branch], output).toBe(request.sha);
    }
    for (const { branch } of this.work.filter(({ isMerged }) => !isMerged))
      expect(after.branches[branch], `the work on ${branch}\n${output}`).toBe(before.branches[branch]);
    for (const request of forge.open) expect([...this.declined], output).not.toContain(this.read(request).key);
  }

  checkPackage({ base, folder, name }, entry, output) {
    const { origin, open } = this.forge;
    if ((entry && this.down.has(name)) || this.isHeld({ base, folder, name })) return;
    const version = `v1.${this.newest[name]}`;
    const isWanted = entry && entry.version !== version && !this.declined.has([base, folder, name, version].join());
    const own = open.filter(
      (each) => each.base === base && this.read(each).folder === folder && this.read(each).name === name,
    );
    expect(
      own.map(({ title }) => title),
      output,
    ).toEqual(isWanted ? [`Upgrade ${name} from ${entry.version} to ${version}`] : []);
    if (!isWanted) return;
    const [{ sha, body }] = own;
    expect(body).toContain(`${entry.version} → ${version}`);
    // Git fails here if the two conflict.
    const merged = origin.git('merge-tree', '--write-tree', base, sha);
    const file = posix.join(folder, `vendor/${name}/a.txt`);
    const expected = origin.git('show', `${base}:${file}`).replace(/release \d+/, `release ${this.newest[name]}`);
    expect(origin.git('show', `${merged}:${file}`)).toBe(expected);
    const lock = this.lockOf(base, folder);
    expect(this.lockOf(merged, folder)).toEqual({ ...lock, [name]: expect.objectContaining({ version }) });
    const changed = origin.git('diff', '--name-only', base, merged).split('\n');
    expect(changed.filter((path) => !/espalier\.lock$|NOTICES$|\.espalier\//.test(path))).toEqual([file]);
    this.count('pull requests checked');
  }
}
