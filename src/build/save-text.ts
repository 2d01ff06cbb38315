import { readFileSync } from 'node:fs';
import type { Builder } from '../ecosystems/ecosystem.js';
import { Rescue } from '../git/host/rescue.js';
import { lstatIfPresent } from '../support/files.js';
import type { RawPath } from '../support/paths.js';
import { onDisk } from '../support/paths.js';
import type { BuildContext } from './context.js';

/** Text that only builds write. */
const GENERATED = /\/build\/|\.(info|d)$|\/dir$/;
/** Nobody types a larger file, and saving every large output would fill the disk. */
const MAX_HAND_WRITTEN_BYTES = 2 ** 20;

function mayBeHandWritten(file: Buffer): boolean {
  const stats = lstatIfPresent(file);
  return Boolean(
    stats?.isFile() && stats.size > 0 && stats.size < MAX_HAND_WRITTEN_BYTES && !readFileSync(file).includes(0),
  );
}

/**
 * Moves the plain text among some outputs to the saved files, before the outputs are deleted. A file that the user
 * wrote while a build ran looks like its output, and must not be lost.
 */
export function saveTextFiles(
  { host, runtime }: BuildContext,
  builder: Builder | undefined,
  root: string,
  paths: RawPath[],
): void {
  const rescue = new Rescue(host);
  const isGenerated = (path: RawPath) => GENERATED.test(path) || builder?.isGenerated(path);
  try {
    for (const path of paths) if (!isGenerated(path) && mayBeHandWritten(onDisk(root, path))) rescue.move(path, root);
  } finally {
    rescue.report(runtime.reporter);
  }
}
