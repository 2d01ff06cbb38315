import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { loginFromGit } from '../git/remote/questions.js';
import type { Transport } from '../git/remote/transport.js';
import { codeOf, EspalierError, messageOf, throwIfAborted, timedOut } from '../support/errors.js';
import type { Runtime } from '../support/runtime.js';
import { redact } from '../support/text.js';
import { type Access, authorizationsFor, basicAuthorization } from './authorization.js';
import { Connections } from './connections.js';
import { byteLimit, tooLarge } from './limits.js';
import { readNetrc } from './netrc.js';

const ATTEMPTS = 3;
const MAX_REDIRECTS = 10;
const MAX_WAIT_MS = 60_000;
const TRANSIENT = /^(ECONNRESET|EPIPE|EAI_AGAIN|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH|HPE_)/;

/** What lets a server answer "not modified". */
export interface Validators {
  etag?: string;
  lastModified?: string;
}

/** What a download came with. Its file holds the bytes as they were sent, still in this `encoding`. */
export interface Downloaded extends Validators {
  encoding?: string;
  /** Where the redirects ended. */
  finalUrl: string;
}

export interface HttpRequest {
  url: string;
  /** Where the body is written. */
  file: string;
  known?: Validators;
  access?: Access;
  headers?: Record<string, string>;
  /** Sent as JSON, in a POST. */
  json?: unknown;
  /** Called with every address that is asked, those of redirects included. */
  onVisit?: (url: string) => void;
}

type HttpResponse = Dispatcher.ResponseData;

/** A response, and the address at which the redirects ended. */
interface Answer {
  response: HttpResponse;
  target: URL;
}

function header({ headers }: HttpResponse, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

function discard({ body }: HttpResponse): void {
  body.on('error', () => {}).destroy();
}

/** Some servers hide a private file behind a 404, and signed addresses answer a second login with 400. */
function isRefusal({ statusCode }: HttpResponse): boolean {
  return [400, 401, 403, 404].includes(statusCode);
}

function statusError({ url, access }: HttpRequest, status: number): EspalierError {
  if (access && (status === 401 || status === 403))
    return new EspalierError('remote-denied', `${redact(url)} refused the login, or needs one (HTTP ${status})`, [
      access.loginHint,
    ]);
  const gone = status === 404 || status === 410;
  const hint = gone
    ? 'Check the address and the version.'
    : status === 401 || status === 403
      ? 'Give its credentials in ~/.netrc, or through a git credential helper.'
      : 'Try again later.';
  return new EspalierError(
    gone ? 'download-not-found' : 'download-failed',
    `${redact(url)} answered with HTTP ${status}`,
    [hint],
  );
}

function retryDelay(response: HttpResponse): number | undefined {
  const value = header(response, 'retry-after') ?? '';
  const delay = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(delay) ? undefined : Math.max(0, delay);
}

export class Http {
  private readonly connections: Connections;
  private readonly runtime: Runtime;

  constructor(private readonly transport: Transport) {
    this.runtime = transport.runtime;
    this.connections = new Connections(transport.host, transport.runtime.timeoutMs);
  }

  close(): Promise<void> {
    return this.connections.close();
  }

  private async send(target: URL, request: HttpRequest, authorization: string | undefined): Promise<HttpResponse> {
    const { known, json } = request;
    const method = json === undefined ? 'GET' : 'POST';
    this.runtime.reporter.debug(redact(`${method} ${target.href}`));
    const headers = {
      'user-agent': 'espalier',
      ...request.headers,
      authorization,
      'content-type': json === undefined ? undefined : 'application/json',
      'if-none-match': known?.etag,
      'if-modified-since': known?.etag ? undefined : known?.lastModified,
    };
    return (await this.connections.to(target)).request({
      origin: target.origin,
      path: target.pathname + target.search,
      method,
      headers,
      body: JSON.stringify(json),
      signal: this.runtime.signal,
    });
  }

  /** Asks one address, and again with another stored login if it refuses. */
  private async sendWithLogin(target: URL, request: HttpRequest, netrc: string): Promise<HttpResponse> {
    const [likeliest, other] = authorizationsFor(target, request, netrc);
    let response = await this.send(target, request, likeliest);
    if (other && isRefusal(response)) {
      discard(response);
      response = await this.send(target, request, other);
    }
    const login = response.statusCode === 401 ? await loginFromGit(this.transport, target) : undefined;
    if (!login) return response;
    discard(response);
    return this.send(target, request, basicAuthorization(login));
  }

  /**
   * If the login from .netrc is refused, tries again without it: an outdated login must not block a public file. An
   * HTML answer to that second try is taken for a sign-in page.
   */
  private async open(request: HttpRequest): Promise<Answer> {
    const netrc = readNetrc();
    const answer = await this.follow(request, netrc);
    const { response, target } = answer;
    const isFromNetrc = authorizationsFor(target, request, netrc)[0] !== authorizationsFor(target, request, '')[0];
    if (!isFromNetrc || !isRefusal(response)) return answer;
    discard(response);
    const anonymous = await this.follow(request, '');
    if (anonymous.response.statusCode < 400 && !header(anonymous.response, 'content-type')?.includes('html'))
      return anonymous;
    discard(anonymous.response);
    return answer;
  }

  /** Follows redirects. Credentials go only to the origin that they were written for. */
  private async follow(request: HttpRequest, netrc: string): Promise<Answer> {
    const { url, onVisit } = request;
    let target = new URL(url);
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      onVisit?.(target.href);
      const response = await this.sendWithLogin(target, request, netrc);
      const location = header(response, 'location');
      if (![301, 302, 303, 307, 308].includes(response.statusCode) || !location) return { response, target };
      discard(response);
      const next = new URL(location, target);
      if (next.protocol !== 'https:' && next.protocol !== target.protocol) {
        throw new EspalierError(
          'download-failed',
          `${redact(url)} redirects from ${target.protocol.slice(0, -1)} to ${redact(next.href)}, which is not secure`,
          ['If you trust that address, name it as the remote.'],
        );
      }
      target = next;
    }
    throw new EspalierError('download-failed', `${redact(url)} redirects more than ${MAX_REDIRECTS} times`, [
      'Check the address.',
    ]);
  }

  private async save(response: HttpResponse, { url, file }: HttpRequest): Promise<void> {
    const total = Number(header(response, 'content-length')) || 0;
    const { reporter } = this.runtime;
    const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);
    async function* counted(body: AsyncIterable<Buffer>) {
      let received = 0;
      for await (const chunk of body) {
        received += chunk.length;
        if (Math.max(received, total) > byteLimit()) throw tooLarge(redact(url));
        reporter.detail(`downloading, ${megabytes(received)}${total ? ` of ${megabytes(total)}` : ''} MB`);
        yield chunk;
      }
    }
    await pipeline(response.body, counted, createWriteStream(file));
  }

  /** Downloads to a file. Null means that what is `known` is still current. */
  async get(request: HttpRequest): Promise<Downloaded | null> {
    const { offline, signal, timeoutMs } = this.runtime;
    const url = redact(request.url);
    if (offline)
      throw new EspalierError('offline', `${url} is not in the cache, and --offline forbids downloading it`, [
        'Run once without --offline, to fill the cache.',
      ]);
    for (let attempt = 1; ; attempt++) {
      let delay = 250 * attempt ** 2;
      try {
        const { response, target } = await this.open(request);
        const status = response.statusCode;
        if (status === 200) {
          await this.save(response, request);
          return {
            etag: header(response, 'etag'),
            lastModified: header(response, 'last-modified'),
            encoding: header(response, 'content-encoding'),
            finalUrl: target.origin + target.pathname,
          };
        }
        discard(response);
        if (status === 304 && request.known) return null;
        delay = retryDelay(response) ?? delay;
        if (attempt === ATTEMPTS || delay > MAX_WAIT_MS || !(status >= 500 || status === 429 || status === 408))
          throw statusError(request, status);
      } catch (error) {
        throwIfAborted(signal);
        const code = codeOf(error) ?? '';
        if (error instanceof EspalierError || /^E(NOSPC|DQUOT|FBIG)$/.test(code)) throw error;
        if (/TIMEOUT$/.test(code)) throw timedOut(url, timeoutMs);
        if (attempt === ATTEMPTS || !TRANSIENT.test(code)) {
          const cause =
            TRANSIENT.test(code) && code !== 'EAI_AGAIN'
              ? `the download was truncated (${messageOf(error)})`
              : messageOf(error) || code;
          throw new EspalierError('download-failed', `cannot download ${url}: ${redact(cause)}`, [
            'Check the address, the network and the proxy variables.',
          ]);
        }
      }
      await sleep(delay, undefined, { signal });
    }
  }
}
