import { unescape as percentDecoded } from 'node:querystring';
import { compare } from '@renovatebot/pep440';
import { Parser } from 'htmlparser2';
import { strongestDigest } from '../../download/digests.js';
import { groupBy } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import { asRecord, asText, asTime, parseJson } from '../../support/json.js';
import { fileAddress } from '../registry/read-page.js';
import type { Caution, PublishedFile, PublishedRelease } from '../registry/registry.js';
import { type Distribution, FILE_KINDS, normalVersion, readFileName, readPep440 } from './python-names.js';

/* A project's page in the simple repository API, as JSON (PEP 691 and 700) or as HTML (PEP 503 and 592). */

interface Link {
  href: string;
  /** In HTML, the end of the address is the file's name. */
  name?: string;
  hashes: Record<string, unknown>;
  /** True or a reason, where it is yanked. */
  yanked: unknown;
  time: unknown;
}

interface SimplePage {
  /** The version of the API, where the page states one. */
  apiVersion: string | undefined;
  base: string;
  links: Link[];
}

type ProjectFile = PublishedFile & Distribution & Pick<PublishedRelease, 'time' | 'caution'>;

function fromJson(text: string, base: string): SimplePage | undefined {
  const { meta, files } = asRecord(parseJson(text));
  if (!Array.isArray(files)) return undefined;
  const links = files.map(asRecord).map((file) => ({
    href: asText(file.url) ?? '',
    name: asText(file.filename),
    hashes: asRecord(file.hashes),
    yanked: file.yanked,
    time: file['upload-time'],
  }));
  return { apiVersion: asText(asRecord(meta)['api-version']) ?? '1.0', base, links };
}

function fromHtml(text: string, url: string): SimplePage {
  const page: SimplePage = { apiVersion: undefined, base: url, links: [] };
  const onopentag = (tag: string, { href, ...attributes }: Record<string, string>) => {
    if (tag === 'meta' && attributes.name === 'pypi:repository-version') page.apiVersion = attributes.content;
    if (tag === 'base' && href) page.base = fileAddress(href, url)?.href ?? url;
    if (tag !== 'a' || !href) return;
    const yanked = attributes['data-yanked'] === '' || attributes['data-yanked'];
    page.links.push({ href, hashes: {}, yanked, time: attributes['data-upload-time'] });
  };
  new Parser({ onopentag }).end(text);
  return page;
}

function fileOf(link: Link, base: string, project: string): ProjectFile[] {
  const url = fileAddress(link.href, base);
  const name = link.name ?? percentDecoded(url?.pathname.split('/').at(-1) ?? '');
  const distribution = readFileName(name, project);
  if (!url || !distribution) return [];
  const hashes = [...Object.entries(link.hashes), ...new URLSearchParams(url.hash.slice(1))];
  const digest = strongestDigest(hashes.map(([algorithm, hex]) => ({ algorithm, hex: asText(hex) ?? '' })));
  const caution: Caution | undefined = link.yanked ? { kind: 'yanked', reason: asText(link.yanked) } : undefined;
  return [{ ...distribution, name, url: url.href.replace(/#.*/, ''), digest, time: asTime(link.time), caution }];
}

function bestFirst(a: ProjectFile, b: ProjectFile): number {
  const isUnusable = ({ kind }: ProjectFile) => Number(kind === 'platform');
  const isYanked = ({ caution }: ProjectFile) => Number(caution !== undefined);
  return (
    isUnusable(a) - isUnusable(b) ||
    isYanked(a) - isYanked(b) ||
    FILE_KINDS.indexOf(a.kind) - FILE_KINDS.indexOf(b.kind) ||
    b.build - a.build
  );
}

/** A release takes its version, date and yanked state from its best file. */
function releaseOf(files: ProjectFile[]): PublishedRelease {
  const sorted = files.toSorted(bestFirst);
  const { version, time, caution } = present(sorted[0], "a release's file");
  return {
    version: normalVersion(version),
    parsed: present(readPep440(version), 'a valid version'),
    files: sorted.filter(({ kind }) => kind !== 'platform'),
    time,
    caution,
  };
}

/** 1.0 and 1.0.0 are one release. */
function releaseKey({ version }: ProjectFile): string {
  return normalVersion(version).replace(/^((\d+!)?\d+(\.\d+)*?)(\.0)+(?!\.?\d)/, '$1');
}

/** The releases, highest first. `undefined` for a page that is not the project's, in a version of the API that we know. */
export function parseSimplePage(text: string, url: string, project: string): PublishedRelease[] | undefined {
  const page = /^\s*\{/.test(text) ? fromJson(text, url) : fromHtml(text, url);
  if (!page) return undefined;
  const files = page.links.flatMap((link) => fileOf(link, page.base, project));
  const isIndex = page.apiVersion === undefined ? files.length > 0 : page.apiVersion.split('.')[0] === '1';
  if (!isIndex) return undefined;
  const releases = [...groupBy(files, releaseKey).values()].map(releaseOf);
  return releases.sort((a, b) => compare(b.version, a.version));
}
