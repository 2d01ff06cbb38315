import { existsSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readHead } from '../../git/host/host.js';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import { decodeText } from '../../state/decode-text.js';
import type { Project } from '../../state/project.js';
import { EspalierError, messageOf } from '../../support/errors.js';
import { readIfPresent, writeAtomically } from '../../support/files.js';
import type { Session } from '../session.js';
import { PIN_FORMATS } from '../wiring.js';

/* A pin file names a commit of this repository from another one, such as the repository of the user's dotfiles. */

export function pinFileOf({ manifest, dir }: Project): string | undefined {
  return manifest.pinFile === undefined ? undefined : resolve(absoluteRemote(manifest.pinFile, dir));
}

/** A bare commit id, or one in quotes. */
function parsePin(bytes: Buffer): string | undefined {
  return /^"?([0-9a-f]{40})"?$/.exec(
    decodeText(bytes)
      .text.replace(/^\s*;.*$/gm, '')
      .trim(),
  )?.[1];
}

export function readPin(file: string): string {
  const bytes = readIfPresent(file);
  const commit = bytes && parsePin(bytes);
  if (commit) return commit;
  throw new EspalierError(
    'pin-invalid',
    `the pin file ${file} ${bytes ? 'does not hold a commit id' : 'does not exist'}`,
    ['"espalier apply" writes it.'],
  );
}

/** Checked before an apply, so that a mistyped path never replaces some other file. */
export function checkPinFile(project: Project): void {
  const file = pinFileOf(project);
  if (file === undefined) return;
  const bytes = readIfPresent(file);
  if (existsSync(dirname(file)) && (!bytes?.toString().trim() || parsePin(bytes))) return;
  throw new EspalierError(
    'pin-invalid',
    `the pin file ${file} cannot be written: ${bytes ? 'it holds something other than a commit id' : 'its folder does not exist'}`,
    ['Correct "policy.pin-file".'],
  );
}

/** Writes HEAD's id into the pin file. Committing that file is left to the user. */
export async function writePin({ host, project, runtime }: Session): Promise<void> {
  const file = pinFileOf(project);
  const commit = file && (await readHead(host)).commit;
  if (!file || !commit) return;
  const text = PIN_FORMATS.map((format) => format.spell(file, commit)).find(Boolean) ?? `${commit}\n`;
  try {
    if (readIfPresent(file)?.toString() !== text) writeAtomically(existsSync(file) ? realpathSync(file) : file, text);
  } catch (error) {
    runtime.reporter.notice(`the pin file ${file} was not updated: ${messageOf(error)}`);
  }
}
