import type { Findings, Survey } from '../../adopt/found.js';
import { importSubmodules } from '../../adopt/importers/submodules.js';
import { parseConfigText } from '../../git/plumbing/gitmodules.js';
import { isWithin } from '../../support/paths.js';

/** Submodules, among which Borg's drones make the repository an Emacs configuration. */
export async function importSubmodulesAndDrones(survey: Survey): Promise<Findings> {
  const { scratchRepo, files, text } = survey;
  const { packages } = await importSubmodules(survey);
  if (packages.length === 0 || !files.has('.gitmodules')) return { packages };
  const config = await parseConfigText(scratchRepo.repo, Buffer.from(await text('.gitmodules')));
  const borg = new Map(config.filter(([key]) => key.startsWith('borg.')));
  const isDrone = (path: string) => borg.size > 0 && isWithin(path, borg.get('borg.drones-directory') ?? 'lib');
  return {
    packages: packages.map((found) => (isDrone(found.path) ? { ...found, tool: 'Borg' } : found)),
    ecosystem: packages.some(({ path }) => isDrone(path)) ? 'emacs' : undefined,
  };
}
