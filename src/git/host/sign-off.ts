import type { Host } from './host.js';
import { readIdentity } from './write-commits.js';

/** The trailer that `git commit --signoff` adds. */
export async function signOffTrailer(host: Host): Promise<string> {
  return `Signed-off-by: ${(await readIdentity(host)).committer.replace(/ \d+ \S+$/, '')}`;
}
