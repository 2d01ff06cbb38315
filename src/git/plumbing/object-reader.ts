import type { Program } from '../../support/system/programs.js';
import { gitFailure, type Repo, spawnFailure, spawnGit } from './run-git.js';

export interface GitObject {
  id: string;
  type: string;
  size: number;
  /** Empty when only the facts were asked for. */
  content: Buffer;
}

interface ObjectQuery {
  wantsContent: boolean;
  resolve(object: GitObject | undefined): void;
  reject(error: unknown): void;
}

/** One `git cat-file` that answers any number of requests, in order. */
export class ObjectReader {
  private readonly child: Program;
  private readonly requests: ObjectQuery[] = [];
  private answered = 0;
  private chunks: Buffer[] = [];
  private buffered = 0;
  private needed = 0;
  private failure: unknown;
  private readonly ended: Promise<void>;

  constructor(repo: Repo) {
    this.child = spawnGit(repo, ['cat-file', '--batch-command']);
    this.ended = new Promise((resolve) => this.child.on('close', () => resolve()).on('error', () => resolve()));
    let stderr = '';
    this.child.stderr.on('data', (chunk) => {
      stderr += chunk;
    });
    this.child.stdout.on('data', (chunk) => this.receive(chunk));
    this.child.on('error', (error) => this.fail(spawnFailure(error)));
    this.child.on('close', () => this.fail(gitFailure('cat-file', stderr || 'it stopped early')));
  }

  /** `name` is anything that git can resolve, such as `HEAD:path`, on one line. */
  read(name: string): Promise<GitObject | undefined> {
    return this.ask(name, true);
  }

  info(name: string): Promise<GitObject | undefined> {
    return this.ask(name, false);
  }

  /** Requests already made are still answered. Resolves once git has ended. */
  close(): Promise<void> {
    this.child.stdin.end();
    return this.ended;
  }

  private ask(name: string, wantsContent: boolean): Promise<GitObject | undefined> {
    if (/[\n\0]/.test(name)) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.requests.push({ wantsContent, resolve, reject });
      const { stdin } = this.child;
      if (!stdin.writableCorked) {
        stdin.cork();
        process.nextTick(() => stdin.uncork());
      }
      stdin.write(`${wantsContent ? 'contents' : 'info'} ${name}\n`);
    });
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const request of this.requests.splice(this.answered)) request.reject(this.failure);
  }

  private receive(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    if (this.buffered < this.needed) return;
    let data = Buffer.concat(this.chunks);
    this.needed = 0;
    for (let request = this.requests[this.answered]; request; request = this.requests[this.answered]) {
      const lineEnd = data.indexOf(10);
      if (lineEnd < 0) break;
      const [, id, type = '', size = '0'] =
        /^([0-9a-f]{40}) (\w+) (\d+)$/.exec(data.toString('latin1', 0, lineEnd)) ?? [];
      const end = id && request.wantsContent ? lineEnd + Number(size) + 2 : lineEnd + 1;
      if (data.length < end) {
        this.needed = end;
        break;
      }
      request.resolve(id ? { id, type, size: Number(size), content: data.subarray(lineEnd + 1, end - 1) } : undefined);
      data = data.subarray(end);
      // An answered request holds its promise, and so the content.
      delete this.requests[this.answered++];
    }
    this.chunks = [data];
    this.buffered = data.length;
  }
}

export async function withReader<T>(repo: Repo, work: (reader: ObjectReader) => Promise<T>): Promise<T> {
  const reader = new ObjectReader(repo);
  return work(reader).finally(() => reader.close());
}
