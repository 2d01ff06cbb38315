import { ForgeApi, runTool } from '../../forge/forge-api.js';
import { GITHUB, repositoryAt } from '../../state/forges.js';
import { declined, EspalierError, orFailure } from '../../support/errors.js';
import { asRecord, asText } from '../../support/json.js';
import type { PreviewOptions } from '../change/preview.js';
import type { EditOptions } from '../edit/edit.js';
import { set } from '../edit/set.js';
import type { ApplyResult } from '../options.js';
import { installedPackage, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

/** A fork may get another name than its source. For one that exists already, GitHub answers with that one. */
async function makeFork(session: Session, host: string, path: string): Promise<string> {
  const answer = await orFailure(new ForgeApi(session, 'github', host).call('POST', `repos/${path}/forks`, {}));
  if (answer instanceof EspalierError) throw new EspalierError('fork-failed', answer.message, answer.hints);
  const name = asText(asRecord(answer).full_name);
  if (name && name.toLowerCase() !== path.toLowerCase()) return name;
  throw new EspalierError('fork-failed', `GitHub named no fork of ${path}`, [
    'A repository of your own needs none. Otherwise fork it in a browser, and run: espalier set NAME remote URL',
  ]);
}

/** Forks a package on GitHub. The fork becomes its remote, and the old one goes to `other-remotes`. `agree` is asked first. */
export async function fork(
  target: string,
  options: EditOptions & PreviewOptions & { agree?: (repository: string) => Promise<boolean> },
): Promise<ApplyResult> {
  if (options.dryRun || options.expected)
    throw new EspalierError('usage', 'a fork has no plan until it is made, so --dry-run and --expect do not apply', [
      'Run it without them; it asks before it forks.',
    ]);
  const { name, url } = await withReadOnlySession(options, async (session) => {
    const { name: found, entry } = installedPackage(session.project, target);
    const address = entry.commit ? repositoryAt(entry.remote) : undefined;
    // GH_HOST may name a company's own GitHub. A package from github.com is still forked there.
    if (address?.path.split('/').length !== 2 || ![GITHUB.host, process.env.GH_HOST].includes(address.host))
      throw new EspalierError('not-github', `${found} does not come from a GitHub repository, which gh needs`, [
        `Fork it by hand, and run: espalier set ${found} remote URL`,
      ]);
    if (session.runtime.offline)
      throw new EspalierError('offline', 'forking needs the network, which --offline forbids');
    if ((await runTool(session, ['gh', '--version'])).outcome === 'missing')
      throw new EspalierError('tool-missing', 'forking needs the GitHub command line, gh, which is not installed', [
        'Install gh; or fork in a browser, and run: espalier set NAME remote URL',
      ]);
    if (!((await options.agree?.(address.path)) ?? true)) throw declined();
    return { name: found, url: `https://${address.host}/${await makeFork(session, address.host, address.path)}` };
  });
  return set({ name, key: 'remote', words: [url] }, options);
}
