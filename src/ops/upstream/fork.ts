import { neutralEnv } from '../../git/plumbing/run-git.js';
import { declined, EspalierError } from '../../support/errors.js';
import { runCommand } from '../../support/run-command.js';
import type { PreviewOptions } from '../change/preview.js';
import type { EditOptions } from '../edit/edit.js';
import { set } from '../edit/set.js';
import type { ApplyResult } from '../options.js';
import { installedPackage, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

async function gh({ runtime, host }: Session, server: string, args: string[]): Promise<string> {
  const { failure, output } = await runCommand(runtime, ['gh', ...args], {
    cwd: host.root,
    env: { ...neutralEnv(), GH_PROMPT_DISABLED: '1', GH_HOST: server },
    show: false,
  });
  if (!failure) return output;
  if (failure.includes('ENOENT')) {
    throw new EspalierError('tool-missing', 'forking needs the GitHub command line, gh, which is not installed', [
      'Install gh; or fork in a browser, and run: espalier set NAME remote URL',
    ]);
  }
  throw new EspalierError('fork-failed', `gh failed with ${failure}: ${output.trim()}`, ['Check "gh auth status".']);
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
    const [, server = '', owner, repository] =
      (entry.commit &&
        /^(?:https?:\/\/|(?:ssh:\/\/)?git@)([\w.-]+)[/:](\w[\w.-]*)\/([\w.-]+?)(?:\.git)?$/.exec(entry.remote)) ||
      [];
    // GH_HOST may name a company's own GitHub. A package from github.com is still forked there.
    if (!repository || !['github.com', process.env.GH_HOST].includes(server))
      throw new EspalierError('not-github', `${found} does not come from a GitHub repository, which gh needs`, [
        `Fork it by hand, and run: espalier set ${found} remote URL`,
      ]);
    if (session.runtime.offline)
      throw new EspalierError('offline', 'forking needs the network, which --offline forbids');
    await gh(session, server, ['--version']);
    if (!((await options.agree?.(`${owner}/${repository}`)) ?? true)) throw declined();
    // gh prints the address of a new fork, and the name of one that exists.
    const output = await gh(session, server, ['repo', 'fork', `${owner}/${repository}`, '--clone=false']);
    const named = [
      ...output.matchAll(/(?:https:\/\/[\w.-]+\/|Created fork |^(?:! )?(?=\S+ already exists))([\w.-]+\/[\w.-]+)/gm),
    ]
      .map((match) => match[1])
      .find((each) => each !== `${owner}/${repository}`);
    return {
      name: found,
      url: `https://${server}/${named ?? `${(await gh(session, server, ['api', 'user', '--jq', '.login'])).trim()}/${repository}`}`,
    };
  });
  return set({ name, key: 'remote', words: [url] }, options);
}
