import { posix } from 'node:path';
import { ARCHIVE } from '../../sources/url/url-forms.js';
import { asRecord, asText } from '../../support/json.js';
import { isWithin, normalisePath } from '../../support/paths.js';
import type { FoundPackage, ImportFindings, Survey } from '../found.js';
import { asCommit } from '../found.js';
import { readDocuments } from './read-documents.js';

const METADATA = '.dfetch_data';

function records(value: unknown): Record<string, unknown>[] {
  return Array.isArray(value) ? value.map(asRecord) : [];
}

/** A project has a `url`, or a `repo-path` under the remote that it names, else the default one, else the first. */
function addressOf(project: Record<string, unknown>, remotes: Record<string, unknown>[]): string | undefined {
  const remote = project.remote
    ? remotes.find(({ name }) => name === project.remote)
    : (remotes.find((each) => each.default === 'true') ?? remotes[0]);
  const base = asText(project.url) ?? asText(remote?.['url-base']);
  const path = asText(project['repo-path']);
  return base && path ? `${base.replace(/\/+$/, '')}/${path}` : base;
}

async function readEntry(
  survey: Survey,
  folder: string,
  project: Record<string, unknown>,
  remotes: Record<string, unknown>[],
): Promise<FoundPackage[]> {
  const { files, leave } = survey;
  const listed = asText(project.name);
  if (!listed) return [];
  const path = normalisePath(posix.join(folder, asText(project.dst) ?? listed));
  const name = posix.basename(listed);
  const isFile = files.has(path);
  const metadataFile = isFile
    ? posix.join(posix.dirname(path), `${METADATA}-${posix.basename(path)}.yaml`)
    : `${path}/${METADATA}.yaml`;
  const [document] = (files.has(metadataFile) && (await readDocuments(survey, metadataFile))) || [];
  const fetched = asRecord(document?.dfetch);
  const remote = addressOf(project, remotes) ?? asText(fetched.remote_url);
  if (project.vcs === 'svn' || /^svn/.test(remote ?? '') || /^\d{1,6}$/.test(asText(fetched.revision) ?? '')) {
    leave(name, `the dfetch project ${path} comes from Subversion`);
    return [];
  }
  if (project.patch)
    leave(name, 'its patches are in its files already, and are now local edits; the patch files are no longer used');

  const source = asText(project.src);
  const exclude = [project.ignore ?? []].flat().flatMap((pattern) => asText(pattern)?.replace(/^(\.?\/)?/, '/') ?? []);
  const filter = { subdir: source && normalisePath(source), exclude: exclude.length > 0 ? exclude : undefined };
  const bookkeeping = !isFile && files.has(metadataFile) ? `${METADATA}.yaml` : undefined;
  const whole = { tool: 'dfetch', name, path, bookkeeping };
  if (project.vcs === 'archive' || ARCHIVE.test(remote ?? '')) {
    const sha256 = /^sha256:(.+)/.exec(asText(asRecord(project.integrity).hash) ?? '')?.[1];
    return [{ ...whole, settings: { remote, method: 'url', sha256, ...filter } }];
  }

  const revision = asText(project.revision);
  const follows = asText(project.tag) ?? revision ?? asText(project.branch);
  const version = asText(fetched.tag) ?? asText(project.tag);
  const known = { follows, version, commit: asCommit(fetched.revision) ?? (version ? undefined : asCommit(revision)) };
  const settings = { remote, method: 'git' as const, update: follows ? undefined : 'unstable' };
  if (isFile) return [{ ...whole, ...known, path: posix.dirname(path), parts: [posix.basename(path)], settings }];
  // `src` may also be a glob or one file, whose matches go into the folder.
  const isPattern = source !== undefined && (/[*?[]/.test(source) || files.has(`${path}/${posix.basename(source)}`));
  return [
    {
      ...whole,
      ...known,
      settings: { ...settings, ...filter, ...(isPattern && { subdir: undefined, files: [source] }) },
    },
  ];
}

/** dfetch.yaml, and the .dfetch_data.yaml that records what was fetched for each project. */
export async function importDfetch(survey: Survey): Promise<ImportFindings> {
  const packages: FoundPackage[] = [];
  for (const file of [...survey.files.keys()].filter((path) => /(^|\/)dfetch\.ya?ml$/.test(path))) {
    // A manifest inside a fetched project is upstream's.
    const isInProject = packages.some(({ path, parts }) => !parts && isWithin(file, path));
    const hasMetadataBeside = survey.files.has(file.replace(/[^/]+$/, `${METADATA}.yaml`));
    if (isInProject || hasMetadataBeside) continue;
    const manifest = asRecord((await readDocuments(survey, file))?.[0]?.manifest);
    for (const project of records(manifest.projects))
      packages.push(...(await readEntry(survey, posix.dirname(file), project, records(manifest.remotes))));
  }
  return { packages };
}
