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
const MAX_TYPED_BYTES = 2 ** 20;

function mayBeTyped(file: Buffer): boolean {
  const stats = lstatIfPresent(file);
  return Boolean(stats?.isFile() && stats.size > 0 && stats.size < MAX_TYPED_BYTES && !readFileSync(file).includes(0));
}

/** Something that the user saved while a build ran counts as its output, so plain text is not deleted for good. */
export function saveText(
  { host, runtime }: BuildContext,
  builder: Builder | undefined,
  root: string,
  paths: RawPath[],
): void {
  const rescue = new Rescue(host);
  const isGenerated = (path: RawPath) => GENERATED.test(path) || builder?.isGenerated(path);
  try {
    for (const path of paths) if (!isGenerated(path) && mayBeTyped(onDisk(root, path))) rescue.move(path, root);
  } finally {
    rescue.report(runtime.reporter);
  }
}
