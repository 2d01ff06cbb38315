import type { Downloads } from '../download/downloads.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { compareText, redact } from '../support/text.js';
import type { OsvRecord } from './osv-record.js';
import { readRecord } from './osv-record.js';

/* The client of OSV's API, version 1: https://google.github.io/osv.dev/api/ */

const PUBLIC_API = 'https://api.osv.dev';
/** The most queries that OSV takes in one batch. */
const BATCH = 1000;
/** A server that never stops paging is broken. */
const MOST_PAGES = 100;

/** What OSV can be asked about: a commit, or a release in a registry. */
export type OsvQuery = { commit: string } | { package: { name: string; ecosystem: string }; version: string };

function fieldsOf(value: unknown): Record<string, unknown> | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? { ...value } : undefined;
}

export class Osv {
  private readonly base = (process.env.ESPALIER_OSV_URL || PUBLIC_API).replace(/(\/v1)?\/*$/, '');

  constructor(private readonly downloads: Downloads) {
    if (!/^https?:$/.test(URL.parse(this.base)?.protocol ?? ''))
      throw new EspalierError('usage', `ESPALIER_OSV_URL is "${redact(this.base)}", which is not an http(s) address`);
  }

  private failure(why: string): EspalierError {
    return new EspalierError(
      'advisories-unavailable',
      `OSV could not be asked, so nothing is known about advisories: ${why}`,
      ['Try again later. ESPALIER_OSV_URL names another server.'],
    );
  }

  private async ask(path: string, json?: unknown): Promise<Record<string, unknown> | undefined> {
    const url = `${this.base}/v1/${path}`;
    const text = await orFailure(this.downloads.ask(url, json));
    if (text instanceof EspalierError) throw this.failure(text.message);
    try {
      return fieldsOf(JSON.parse(text));
    } catch {
      throw this.failure(`${redact(url)} did not answer in JSON`);
    }
  }

  /** Results come in the order of the queries. One with no advisory is an empty object. */
  private async askBatch(queries: (OsvQuery & { page_token?: string })[]): Promise<{ ids: string[]; next: unknown }[]> {
    const results = (await this.ask('querybatch', { queries }))?.results;
    const garbled = this.failure('its answer does not fit the questions');
    if (!Array.isArray(results) || results.length !== queries.length) throw garbled;
    return results.map((result) => {
      const { vulns = [], next_page_token: next } = fieldsOf(result) ?? { vulns: null };
      const ids = Array.isArray(vulns) ? vulns.map((each) => fieldsOf(each)?.id) : [undefined];
      if (!ids.every((id) => typeof id === 'string')) throw garbled;
      return { ids, next };
    });
  }

  /**
   * Sends all the queries, and returns a function that gives the ids of the advisories for one of them. Each query has
   * its own pages.
   */
  async affecting(queries: OsvQuery[]): Promise<(query: OsvQuery) => string[]> {
    const found = new Map(queries.map((query) => [JSON.stringify(query), { query, ids: new Set<string>() }]));
    let open = [...found.values()].map((item) => ({ item, token: undefined as string | undefined }));
    for (let page = 0; open.length > 0; page++) {
      if (page === MOST_PAGES) throw this.failure('its pages do not end');
      const asked = open;
      open = [];
      for (let start = 0; start < asked.length; start += BATCH) {
        const batch = asked.slice(start, start + BATCH);
        const results = await this.askBatch(batch.map(({ item, token }) => ({ ...item.query, page_token: token })));
        for (const [index, { ids, next }] of results.entries()) {
          const { item } = present(batch[index], 'a query');
          for (const id of ids) item.ids.add(id);
          if (typeof next === 'string' && next !== '') open.push({ item, token: next });
        }
      }
    }
    return (query) => [...present(found.get(JSON.stringify(query)), 'an answer from OSV').ids].sort(compareText);
  }

  async record(id: string): Promise<OsvRecord> {
    return readRecord(id, await this.ask(`vulns/${encodeURIComponent(id)}`));
  }
}
