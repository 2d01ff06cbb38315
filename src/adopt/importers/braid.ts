import { posix } from 'node:path';
import { asRecord, asText } from '../../support/json.js';
import { normalisePath } from '../../support/paths.js';
import { asCommit, type FoundPackage, type ImportFindings, type Survey } from '../found.js';
import { readDocuments } from './read-documents.js';

/** `.braids.json`, or the older `.braids` in YAML, whose mirrors stand at the top level. */
export async function importBraid(survey: Survey): Promise<ImportFindings> {
  const { files, leave } = survey;
  const file = ['.braids.json', '.braids'].find((path) => files.has(path));
  const [config = {}] = (file && (await readDocuments(survey, file))) || [];
  const packages = Object.entries(config.config_version ? asRecord(config.mirrors) : config).flatMap(
    ([key, value]): FoundPackage[] => {
      const path = normalisePath(key);
      const mirror = asRecord(value);
      const remote = asText(mirror.url);
      const branch = asText(mirror.branch);
      const tag = asText(mirror.tag);
      const subdir = asText(mirror.path);
      const type = asText(mirror.type) ?? 'git';
      const name = posix.basename(path);
      const commit = asCommit(mirror.revision);
      if (type !== 'git') {
        leave(name, `the Braid mirror ${path} is of the type ${type}`);
        return [];
      }
      const policy = branch && !asText(mirror.lock) ? { branch } : tag ? {} : { ref: commit };
      const found = { tool: 'Braid', commit, version: tag, follows: tag };
      const settings = { remote, method: 'git' as const, ...policy };
      if (!files.has(path) || !subdir) return [{ ...found, name, path, settings: { ...settings, subdir } }];
      const mapping = posix.basename(subdir) === name ? [subdir] : { [subdir]: name };
      const loose = { name: posix.parse(name).name, path: posix.dirname(path), parts: [name] };
      return [{ ...found, ...loose, settings: { ...settings, shared: true, files: mapping } }];
    },
  );
  return { packages };
}
