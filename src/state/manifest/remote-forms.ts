import { present } from '../../support/invariants.js';
import { addressOn, forgeNamed } from '../forges.js';

/** Reads `github:owner/name`, and the like for the other forges. */
function readShorthand(remote: string): { repository: string; address: string } | undefined {
  const [, name, rest] = /^([a-z]+):(?!\/\/)(.*)$/is.exec(remote) ?? [];
  if (name === undefined || rest === undefined) return undefined;
  const forge = forgeNamed(name.toLowerCase());
  if (!forge?.hasShorthand) return undefined;
  return { repository: rest.trim().replace(/^~/, ''), address: addressOn(forge, rest.trim()) };
}

export function isShorthand(remote: string): boolean {
  return readShorthand(remote) !== undefined;
}

/** Expands shorthands and drops trailing slashes. Local paths stay as they were written. */
export function expandRemote(remote: string): string {
  return (readShorthand(remote)?.address ?? remote).replace(/(?<=[^/:])\/+$/, '');
}

export function shorthandProblem(remote: string): string | undefined {
  const shorthand = readShorthand(remote);
  const wellFormed = !shorthand || /^[\w.-]+(\/[\w.-]+)+\/*$/.test(shorthand.repository);
  return wellFormed
    ? undefined
    : `must have the form ${remote.split(':')[0]}:owner/name; a version goes under "version"`;
}

/** The last part of a remote, which is usually the project's name. */
export function remoteBasename(remote: string): string {
  const parts = remote.replace(/([/\\]\.git)?[/\\]*$/, '').split(/[/\\:]/);
  return present(parts.at(-1), 'the last part of a remote').replace(/\.git$/, '');
}
