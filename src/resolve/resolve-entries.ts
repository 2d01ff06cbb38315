import { buildContent } from '../content/build-content.js';
import { warnOfMovedOut } from '../content/warn-of-moved-out.js';
import { verifyPin } from '../sources/git/git-source.js';
import { originOf } from '../sources/origin.js';
import type { Fetched, Pin, SourceContext } from '../sources/source.js';
import { sameFilter } from '../state/filter.js';
import { type Content, canonicalEntry, contentOf, type LockEntry } from '../state/lock/lock.js';
import { forEachPackage } from '../support/runtime.js';
import { type Choice, choosePin, heldPin, lockSuffices, type PinRequest } from './choose-pin.js';
import { explainFilterFailure } from './explain-filter-failure.js';
import type { ResolveRequest } from './resolve-request.js';

export interface Resolved extends Omit<Choice, 'pin'> {
  name: string;
  entry: LockEntry;
}

interface Chosen extends PinRequest {
  choice: Choice;
  got: Content | Fetched;
}

function toEntry({ spec }: PinRequest, pin: Pin, content: Content): LockEntry {
  return canonicalEntry({
    ...pin,
    ...content,
    path: spec.path,
    dependency: spec.undeclared,
    requires: Object.fromEntries(spec.requires),
  });
}

/** The locked content, where the pin and the filter still mean it. */
function lockedContent({ locked, spec }: PinRequest, pin: Pin): Content | undefined {
  const samePin =
    locked &&
    locked.commit === pin.commit &&
    locked.sha256 === pin.sha256 &&
    locked.remote === pin.remote &&
    locked.unpack === pin.unpack;
  // Two tags on one commit give the same content, unless a file is named after the version.
  const isSameRelease = locked?.version === pin.version || (pin.commit !== undefined && !locked?.filesVersion);
  const same = samePin && isSameRelease && sameFilter(locked, spec.filter);
  return same ? contentOf(locked) : undefined;
}

function fromLock(context: SourceContext, request: PinRequest): Resolved | undefined {
  const held = heldPin(context.sources, request);
  const content = lockSuffices(request, held) ? lockedContent(request, held) : undefined;
  return held && content && { name: request.name, entry: toEntry(request, held, content), older: false };
}

async function chooseAndFetch(context: SourceContext, request: PinRequest): Promise<Chosen> {
  const held = heldPin(context.sources, request);
  const isSettled = lockSuffices(request, held);
  const choice = isSettled ? { pin: held, older: false } : await choosePin(context, request);
  if (request.spec.verifySignature) choice.pin = await verifyPin(context, request.spec, choice.pin, request.locked);
  const { pin } = choice;
  const { name, spec, locked } = request;
  const origin = { ...originOf(name, pin, spec), needs: { filter: spec.filter, locked } };
  const source = context.sources[pin.method];
  const got = lockedContent(request, pin) ?? (await source.fetch(context, pin, origin));
  if (!isSettled) await source.review?.(context, spec, pin);
  return { ...request, choice, got };
}

async function read(context: SourceContext, chosen: Chosen): Promise<Resolved> {
  const { name, spec, choice, got } = chosen;
  const explain = (fetched: Fetched) => async (error: unknown) =>
    Promise.reject(await explainFilterFailure(context.scratchRepo, chosen, fetched, error));
  const entry =
    'tree' in got
      ? toEntry(chosen, choice.pin, got)
      : toEntry(chosen, got.pin, await buildContent(context, name, got, spec.filter).catch(explain(got)));
  if (chosen.locked && 'treeish' in got)
    await warnOfMovedOut(context, name, { before: chosen.locked, after: entry, treeish: got.treeish });
  return { name, entry, older: choice.older, reason: choice.reason };
}

export async function resolveEntry(context: SourceContext, request: PinRequest): Promise<Resolved> {
  return fromLock(context, request) ?? read(context, await chooseAndFetch(context, request));
}

/** All fetches come before all reads, so that one git can read for every package. */
export async function resolveEntries(
  context: SourceContext,
  requests: PinRequest[],
  onArrival?: ResolveRequest['onArrival'],
): Promise<Resolved[]> {
  const settled = requests.map((request) => fromLock(context, request));
  const open = requests.filter((_, index) => !settled[index]);
  const chosen = await forEachPackage(context.runtime, 'Fetching', open, async (request) => {
    const fetched = await chooseAndFetch(context, request);
    const { got, spec, locked } = fetched;
    if ('treeish' in got && sameFilter(spec.filter, {}))
      onArrival?.({ treeish: got.treeish, lockedTree: locked?.tree }, open.length);
    return fetched;
  });
  return [
    ...settled.flatMap((resolved) => resolved ?? []),
    ...(await forEachPackage(context.runtime, 'Reading', chosen, (item) => read(context, item))),
  ];
}
