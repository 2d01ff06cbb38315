import type { Access } from '../../download/authorization.js';
import type { StoredArchive } from '../../download/downloads.js';
import { EspalierError } from '../../support/errors.js';
import { warnIfRisky } from '../risky-remote.js';
import type { Fetched, Origin, Pin, SourceContext } from '../source.js';
import { nameIn, type PublishedFile, type Registry } from './registry.js';

export function cachedPublished(registry: Registry, { downloads }: SourceContext, pin: Pin): StoredArchive | undefined {
  return downloads.cached(pin.sha256, registry.layoutOf(pin.file).name);
}

function asFetched(registry: Registry, pin: Pin, { sha256, commit }: StoredArchive): Fetched {
  const { content, metadata } = registry.layoutOf(pin.file);
  return {
    pin: { ...pin, sha256 },
    treeish: `${commit}:${content}`,
    metadata: `${commit}:${metadata}`,
    url: pin.remote,
  };
}

/**
 * What the server sends is always checked against the pin's digest, even where the cache has content with that digest.
 */
export async function downloadPublished(
  registry: Registry,
  context: SourceContext,
  pin: Pin,
  { file, access, asker }: { file: PublishedFile; access: Access; asker: string },
): Promise<Fetched> {
  const { name, arrange } = registry.layoutOf(pin.file);
  const stored = await context.downloads.archive({
    url: file.url,
    name,
    arrange,
    access,
    expected: pin.sha256,
    stated: file.digest,
    recheck: true,
    onVisit: warnIfRisky(context, asker),
  });
  return asFetched(registry, pin, stored);
}

/** What the server has now under a pin's version. */
export async function downloadPin(
  registry: Registry,
  context: SourceContext,
  pin: Pin,
  origin: Origin,
): Promise<Fetched> {
  const request = { name: nameIn(pin.remote), asker: origin.name, withTimes: false };
  const { releases, access } = await registry.readCatalogue(context, request);
  const file = releases.find(({ version }) => version === pin.version)?.files.find(({ name }) => name === pin.file);
  if (file) return downloadPublished(registry, context, pin, { file, access, asker: origin.name });
  throw new EspalierError('unknown-version', `the server has no ${pin.file ?? `${pin.remote} ${pin.version}`}`, [
    'Use a server that has it, or move to another version.',
  ]);
}

export async function fetchPublished(
  registry: Registry,
  context: SourceContext,
  pin: Pin,
  origin: Origin,
): Promise<Fetched> {
  const stored = cachedPublished(registry, context, pin);
  return stored ? asFetched(registry, pin, stored) : downloadPin(registry, context, pin, origin);
}
