import { findNearestTag } from '../sources/git/git-source.js';
import { originOf } from '../sources/origin.js';
import type { Pin, SourceContext, Sources } from '../sources/source.js';
import { type LockEntry, pinOf } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { redact } from '../support/text.js';
import { describeNeed, hasKnownVersion, meets, type Need } from './minimums.js';

/** One package whose version is to be chosen. */
export interface PinRequest {
  name: string;
  spec: PackageSpec;
  locked: LockEntry | undefined;
  upgrade: boolean;
  followMovedTags: boolean;
  /** Releases to pass over, even if one of them is locked. */
  rejected?: string[];
  /** What other packages require of it. `fresh` ones are not in the lock yet, and only they make it ask a remote. */
  needs: (Need & { fresh: boolean })[];
}

export interface Choice {
  pin: Pin;
  /** The pin is a step down from the locked one. */
  older: boolean;
  reason?: string;
}

/** The locked pin, if it still satisfies the manifest. */
export function heldPin(
  sources: Sources,
  { spec, locked, rejected }: Pick<PinRequest, 'spec' | 'locked' | 'rejected'>,
): Pin | undefined {
  if (locked?.version !== undefined && rejected?.includes(locked.version)) return undefined;
  const sameRemote = locked?.method === spec.method && locked.remote === redact(spec.remote);
  const held = sameRemote ? sources[spec.method].retain(spec, pinOf(locked)) : undefined;
  return held && !spec.verifySignature ? { ...held, signed: undefined } : held;
}

/** Whether the lock settles this package, with no remote asked. */
export function lockSuffices(request: PinRequest, held: Pin | undefined): held is Pin {
  return (
    held !== undefined &&
    !request.upgrade &&
    request.spec.verifySignature === Boolean(held.signed) &&
    request.needs.every(({ fresh, minimum }) => !fresh || meets(held, minimum))
  );
}

async function withKnownVersion(context: SourceContext, { spec, needs }: PinRequest, pin: Pin): Promise<Pin> {
  if (!pin.commit || hasKnownVersion(pin) || needs.every(({ minimum }) => minimum === '*')) return pin;
  return { ...pin, nearestTag: await findNearestTag(context, spec, pin.commit) };
}

/** Keeps the locked pin where it will do, and otherwise has the source choose one. */
export async function choosePin(context: SourceContext, request: PinRequest): Promise<Choice> {
  const { name, spec, locked, upgrade, needs, followMovedTags, rejected } = request;
  const source = context.sources[spec.method];
  const retained = heldPin(context.sources, request);
  const held = retained && (await withKnownVersion(context, request, retained));
  const unmet = needs.filter(({ minimum }) => held && !meets(held, minimum));
  const fixed = spec.constraint?.kind === 'exact' || (spec.ref !== undefined && !held?.branch);
  if (held && !upgrade && (unmet.length === 0 || fixed)) return { pin: held, older: false };

  // A change of remote alone is no reason to change version.
  const moved = locked && locked.remote !== redact(spec.remote) && !upgrade && !locked.branch;
  const prefer = moved && needs.every(({ minimum }) => meets(locked, minimum)) ? locked.version : undefined;
  const pin = await withKnownVersion(
    context,
    request,
    await source.choose(context, { spec, held, locked, prefer, rejected, followMovedTags }),
  );
  if (held) {
    const answered = unmet.find(({ minimum }) => meets(pin, minimum));
    // A second tag on the locked commit is no upgrade, unless a minimum needs its number.
    const relabelled = pin.commit !== undefined && pin.commit === held.commit && pin.branch === held.branch;
    if (!answered && (!upgrade || relabelled)) return { pin: held, older: false };
    // Only a chooser of the user's own can turn an upgrade into a step down.
    const older =
      context.chooseVersion !== undefined &&
      pin.version !== held.version &&
      (await source.isOlder(context, { from: held, to: pin }, originOf(name, pin, spec)));
    return { pin, older, reason: answered && describeNeed(answered) };
  }
  if (!locked) return { pin, older: false, reason: needs[0] && describeNeed(needs[0]) };
  const differs = pin.version !== locked.version || (pin.version === undefined && pin.commit !== locked.commit);
  return {
    pin,
    older: differs && (await source.isOlder(context, { from: locked, to: pin }, originOf(name, pin, spec))),
  };
}
