import fs from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { Repo } from './world.js';

/** A refusal, with GitHub's status and words. */
class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** The repository o/r on a forge that speaks GitHub's REST API on a socket, and GitLab's on a port. */
export class Forge {
  requests = [];
  /** Each call so far, as "METHOD PATH". */
  calls = [];
  pageSize = 100;
  /** May answer a call with 'down', 'limited', or 'lost', where it takes effect and the answer does not arrive. */
  fault = () => undefined;

  constructor(world) {
    this.world = world;
    this.origin = world.upstream('o/r.git');
    fs.appendFileSync(this.origin.path('config'), '[uploadpack]\nallowFilter = true\nallowAnySHA1InWant = true\n');
  }

  /** Starts it with the host's branches, as the host's `origin`, and points gh and glab at it. */
  static async start(world, host, url = 'https://github.com/o/r.git') {
    const forge = new Forge(world);
    const listen = async (...where) => {
      const server = createServer((request, response) => forge.answer(request, response));
      await new Promise((resolve) => server.listen(...where, resolve));
      onTestFinished(() => server.close().closeAllConnections());
      return server.address();
    };
    const socket = await listen(`${world.dir}/forge`);
    const { port } = await listen(0, '127.0.0.1');
    const gitlab = `  code.example:\n    token: token\n    api_host: 127.0.0.1:${port}\n    api_protocol: http\n`;
    world.home.write({
      '.gitconfig': `${world.home.read('.gitconfig')}[url "file://${forge.origin.dir}"]\ninsteadOf = ${url}\n`,
      '.config/gh/config.yml': `version: "1"\nhttp_unix_socket: ${socket}\n`,
      '.config/glab-cli/config.yml': `check_update: false\ntelemetry: false\nhosts:\n${gitlab}`,
    });
    fs.chmodSync(world.home.path('.config/glab-cli/config.yml'), 0o600);
    world.env.GH_TOKEN = 'token';
    forge.url = url;
    host.git('remote', 'add', 'origin', url);
    host.git('push', '-q', '-u', '--all', 'origin');
    return forge;
  }

  clone(...flags) {
    const clone = new Repo(this.world, this.world.folder('clone'));
    this.world.home.git('clone', '-q', ...flags, this.url, clone.dir);
    return clone;
  }

  tipOf(branch) {
    const ref = `refs/heads/${branch}`;
    return this.origin.has(ref) ? this.origin.read(ref).trim() : undefined;
  }

  /** Branch to commit. */
  get branches() {
    const files = fs.readdirSync(this.origin.path('refs/heads'), { recursive: true }).sort();
    const names = files.filter((name) => fs.statSync(this.origin.path(`refs/heads/${name}`)).isFile());
    return Object.fromEntries(names.map((name) => [name, this.tipOf(name)]));
  }

  /** An open pull request follows its branch, and is closed when that is deleted. */
  followBranches() {
    for (const request of this.requests.filter(({ state, fork }) => state === 'open' && !fork)) {
      const sha = this.tipOf(request.branch);
      Object.assign(request, sha ? { sha } : { state: 'closed' });
    }
  }

  get open() {
    this.followBranches();
    return this.requests.filter(({ state }) => state === 'open');
  }

  get titles() {
    return this.open.map(({ base, title }) => `${base}: ${title}`);
  }

  /** The calls that changed something since this was last asked. */
  takeWrites() {
    return this.calls.splice(0).filter((call) => !call.startsWith('GET'));
  }

  create({ branch, base, title, body = '', fork }) {
    if (!fork) {
      if (!this.tipOf(branch) || !this.tipOf(base)) throw new Refusal(422, 'The head or the base is invalid');
      if (this.open.some((each) => each.branch === branch && each.base === base && !each.fork))
        throw new Refusal(422, `A pull request already exists for o:${branch}.`);
      if (this.origin.git('rev-list', '-1', `refs/heads/${base}..refs/heads/${branch}`) === '')
        throw new Refusal(422, `No commits between ${base} and ${branch}`);
    }
    const request = {
      number: this.requests.length + 1,
      state: 'open',
      branch,
      base,
      title,
      body,
      fork,
      sha: this.tipOf(branch),
    };
    this.requests.push(request);
    return request;
  }

  change(number, fields) {
    const request = this.requests[number - 1];
    return Object.assign(
      request,
      Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)),
    );
  }

  page(requests, { page = 1, per_page: size = 30 }) {
    const length = Math.min(this.pageSize, size);
    return requests.slice((page - 1) * length, page * length);
  }

  gitHub(method, path, query, { head, base, title, body, state }) {
    const shown = (each) => ({
      number: each.number,
      state: each.state === 'open' ? 'open' : 'closed',
      merged_at: each.state === 'merged' ? '2026-01-01T00:00:00Z' : null,
      title: each.title,
      body: each.body || null,
      head: { ref: each.branch, sha: each.sha, repo: { full_name: each.fork ?? 'o/r' } },
      base: { ref: each.base, repo: { full_name: 'o/r' } },
    });
    const isListed = (each) =>
      (query.state === 'all' || shown(each).state === (query.state ?? 'open')) &&
      (!query.head || query.head === `${(each.fork ?? 'o').split('/')[0]}:${each.branch}`);
    const call = `${method} ${path.replace(/\d+$/, 'N')}`;
    if (call === 'GET /repos/o/r') return { full_name: 'o/r' };
    if (call === 'GET /repos/o/r/pulls') return this.page(this.requests.filter(isListed), query).map(shown);
    if (call === 'POST /repos/o/r/pulls') return shown(this.create({ branch: head, base, title, body }));
    if (call === 'PATCH /repos/o/r/pulls/N') return shown(this.change(path.split('/').at(-1), { title, body, state }));
    if (method === 'POST' && path.endsWith('/forks')) return { full_name: 'me/renamed' };
    throw new Refusal(404, 'Not Found');
  }

  gitLab(method, path, query, sent) {
    const shown = (each) => ({
      iid: each.number,
      state: each.state === 'open' ? 'opened' : each.state,
      title: each.title,
      description: each.body.trim(),
      source_branch: each.branch,
      target_branch: each.base,
      sha: each.sha,
      source_project_id: each.fork ? 2 : 1,
      target_project_id: 1,
    });
    const isListed = (each) =>
      ['all', undefined, shown(each).state].includes(query.state) &&
      [undefined, each.branch].includes(query.source_branch);
    const { title, description: body, source_branch: branch, target_branch: base } = sent;
    const state = sent.state_event === 'close' ? 'closed' : undefined;
    const call = `${method} ${path.replace('/projects/group%2Fo%2Fr/merge_requests', 'requests').replace(/\d+$/, 'N')}`;
    if (call === 'GET /user') return { username: 'me' };
    if (call === 'GET requests') return this.page(this.requests.filter(isListed), query).map(shown);
    if (call === 'POST requests') return shown(this.create({ branch, base, title, body }));
    if (call === 'PUT requests/N') return shown(this.change(path.split('/').at(-1), { title, body, state }));
    throw new Refusal(404, '404 Not Found');
  }

  async answer(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const sent = await text(request);
    const call = `${request.method} ${pathname}`;
    const reply = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const fault = this.fault(call);
    this.calls.push(call);
    if (fault === 'limited') return reply(403, { message: 'API rate limit exceeded for user ID 1.' });
    if (fault === 'down') return reply(503, { message: 'Service Unavailable' });
    if (sent && !request.headers['content-type']?.includes('json'))
      return reply(415, { message: 'Unsupported Media Type' });
    try {
      this.followBranches();
      const api = pathname.startsWith('/api/v4') ? this.gitLab : this.gitHub;
      const query = Object.fromEntries(searchParams);
      const answer = api.call(
        this,
        request.method,
        pathname.replace(/^\/api\/v\d/, ''),
        query,
        JSON.parse(sent || '{}'),
      );
      if (fault === 'lost') reply(502, { message: 'Bad Gateway' });
      else reply(request.method === 'POST' ? 201 : 200, answer);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      reply(
        error.status,
        error.status === 422
          ? { message: 'Validation Failed', errors: [{ message: error.message }] }
          : { message: error.message },
      );
    }
  }

  /** Runs a person's commands on a branch, in a clone of their own, and pushes it. Says whether git could do them. */
  work(branch, act) {
    this.desk ??= this.clone();
    const { desk } = this;
    desk.git('fetch', '-q', '--prune');
    desk.git('checkout', '-q', '-f', '-B', branch, `origin/${branch}`);
    const finish = (isDone) => {
      if (isDone) desk.git('push', '-q', '-f', 'origin', branch);
      else for (const command of ['rebase', 'merge']) desk.tryGit([command, '--abort']);
      return isDone;
    };
    const result = act(desk);
    return result instanceof Promise ? result.then(() => finish(true)) : finish(result !== false);
  }

  /** The merge button. `how` is 'merge' or 'squash'. Says whether the two could be merged. */
  merge(request, how = 'merge') {
    this.followBranches();
    const isMerged = this.work(request.base, (desk) => {
      if (desk.tryGit(['merge', how === 'squash' ? '--squash' : '--no-ff', '--no-commit', request.sha]).status !== 0)
        return false;
      return desk.git('commit', '-q', '--allow-empty', '-m', `${request.title} (#${request.number})`);
    });
    if (isMerged) request.state = 'merged';
    return isMerged;
  }

  /** The "Update branch" button. `how` is 'merge' or 'rebase'. */
  update({ branch, base }, how = 'merge') {
    return this.work(
      branch,
      (desk) => desk.tryGit([how, ...(how === 'merge' ? ['--no-edit'] : []), `origin/${base}`]).status === 0,
    );
  }

  deleteBranch(branch) {
    this.followBranches();
    this.origin.git('update-ref', '-d', `refs/heads/${branch}`);
    this.followBranches();
  }
}
