import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import { codeOf, EspalierError, messageOf, throwIfAborted } from '../support/errors.js';
import type { Runtime } from '../support/runtime.js';
import { redact } from '../support/text.js';
import { byteLimit, tooLarge } from './limits.js';

const ATTEMPTS = 3;
const MAX_REDIRECTS = 10;
const MAX_WAIT_MS = 60_000;
const TRANSIENT = /^(ECONNRESET|EPIPE|EAI_AGAIN|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH|HPE_)/;

/** What lets a server answer "not modified". */
export interface Validators {
  etag?: string;
  lastModified?: string;
}

export interface HttpRequest {
  url: string;
  /** Where the body is written. */
  file: string;
  known?: Validators;
  /** Called with every address that is asked, those of redirects included. */
  onVisit?: (url: string) => void;
}

type Response = Dispatcher.ResponseData;

function header({ headers }: Response, name: string): string | undefined {
  return [headers[name]].flat()[0];
}

function discard({ body }: Response): void {
  body.on('error', () => {}).destroy();
}

function statusError(url: string, status: number): EspalierError {
  const gone = status === 404 || status === 410;
  const hint = gone
    ? 'Check the address and the version.'
    : status === 401 || status === 403
      ? 'Check the credentials in the address.'
      : 'Try again later.';
  return new EspalierError(
    gone ? 'download-not-found' : 'download-failed',
    `${redact(url)} answered with HTTP ${status}`,
    [hint],
  );
}

function retryDelay(response: Response): number | undefined {
  const value = header(response, 'retry-after') ?? '';
  const delay = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(delay) ? undefined : Math.max(0, delay);
}

export class Http {
  private agent: Promise<Dispatcher> | undefined;

  constructor(private readonly runtime: Runtime) {}

  private dispatcher(): Promise<Dispatcher> {
    const { timeoutMs: timeout } = this.runtime;
    // Plain http goes to a proxy as an ordinary request, as curl sends it: many proxies refuse a tunnel to port 80.
    const options = { headersTimeout: timeout, bodyTimeout: timeout, connect: { timeout }, proxyTunnel: false };
    this.agent ??= import('undici').then(({ EnvHttpProxyAgent }) => new EnvHttpProxyAgent(options));
    return this.agent;
  }

  async close(): Promise<void> {
    await this.agent?.then((agent) => agent.destroy()).catch(() => {});
  }

  /** Follows redirects. Credentials go only to the origin that they were written for. */
  private async open({ url, known, onVisit }: HttpRequest): Promise<Response> {
    const first = new URL(url);
    const dispatcher = await this.dispatcher();
    const login =
      first.username && Buffer.from(decodeURIComponent(`${first.username}:${first.password}`)).toString('base64');
    for (let [target, hops] = [first, 0]; hops <= MAX_REDIRECTS; hops++) {
      onVisit?.(target.href);
      this.runtime.reporter.debug(redact(`GET ${target.href}`));
      const headers = {
        'user-agent': 'espalier',
        authorization: login && target.origin === first.origin ? `Basic ${login}` : undefined,
        'if-none-match': known?.etag,
        'if-modified-since': known?.etag ? undefined : known?.lastModified,
      };
      const response = await dispatcher.request({
        origin: target.origin,
        path: target.pathname + target.search,
        method: 'GET',
        headers,
        signal: this.runtime.signal,
      });
      const location = header(response, 'location');
      if (![301, 302, 303, 307, 308].includes(response.statusCode) || !location) return response;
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

  private async save(response: Response, { url, file }: HttpRequest): Promise<void> {
    const total = Number(header(response, 'content-length')) || 0;
    const { reporter } = this.runtime;
    const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);
    async function* counted(body: AsyncIterable<Buffer>) {
      let received = 0;
      for await (const chunk of body) {
        received += chunk.length;
        if (Math.max(received, total) > byteLimit()) throw tooLarge(redact(url));
        reporter.detail(`${megabytes(received)}${total ? `/${megabytes(total)}` : ''} MB`);
        yield chunk;
      }
    }
    await pipeline(response.body, counted, createWriteStream(file));
  }

  /** Downloads to a file. Null means that what is `known` is still current. */
  async get(request: HttpRequest): Promise<Validators | null> {
    const { offline, signal, timeoutMs } = this.runtime;
    const url = redact(request.url);
    if (offline)
      throw new EspalierError('offline', `${url} is not in the cache, and --offline forbids downloading it`, [
        'Run once without --offline, to fill the cache.',
      ]);
    for (let attempt = 1; ; attempt++) {
      let delay = 250 * attempt ** 2;
      try {
        const response = await this.open(request);
        const status = response.statusCode;
        if (status === 200) {
          await this.save(response, request);
          return { etag: header(response, 'etag'), lastModified: header(response, 'last-modified') };
        }
        discard(response);
        if (status === 304 && request.known) return null;
        delay = retryDelay(response) ?? delay;
        if (attempt === ATTEMPTS || delay > MAX_WAIT_MS || !(status >= 500 || status === 429 || status === 408))
          throw statusError(url, status);
      } catch (error) {
        throwIfAborted(signal);
        const code = codeOf(error) ?? '';
        if (error instanceof EspalierError || /^E(NOSPC|DQUOT|FBIG)$/.test(code)) throw error;
        if (/TIMEOUT$/.test(code)) {
          throw new EspalierError('remote-timeout', `${url} timed out: no answer for ${timeoutMs / 1000} seconds`, [
            'Try again later, or allow more seconds with ESPALIER_TIMEOUT.',
          ]);
        }
        if (attempt === ATTEMPTS || !TRANSIENT.test(code)) {
          const cause = TRANSIENT.test(code)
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
