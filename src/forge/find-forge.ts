import { sshSettingsFor } from '../git/remote/ssh.js';
import { GITHUB, publicForgeAt, repositoryAt, usualHost } from '../state/forges.js';
import { EspalierError } from '../support/errors.js';
import { redact } from '../support/text.js';
import type { Forge, ForgeAddress, ForgeKind } from './forge.js';
import { ForgeApi, runTool, TOOLS, type ToolContext } from './forge-api.js';
import { openGitHub } from './github.js';
import { openGitLab } from './gitlab.js';

/* Works out which forge a remote is on, and opens it through gh or glab. */

type Guess = { kind: ForgeKind; address: ForgeAddress };

/** glab comes first: with GH_ENTERPRISE_TOKEN set, gh claims to know every host. */
const KINDS: ForgeKind[] = ['gitlab', 'github'];

/** The real host behind an ssh alias. It asks the ssh that git would run, or else the `ssh` on the PATH. */
async function hostBehind(context: ToolContext, alias: string): Promise<string | undefined> {
  const hostIn = (settings: string) => /^hostname (\S+)/m.exec(settings)?.[1];
  const found =
    hostIn(await sshSettingsFor(context.runtime, context.host, alias)) ??
    hostIn((await runTool(context, ['ssh', '-G', alias])).stdout);
  return found && usualHost(found.toLowerCase());
}

/** What a remote's addresses may mean, likeliest first. */
async function forgeAddressesOf(context: ToolContext, urls: string[]): Promise<ForgeAddress[]> {
  const addresses: ForgeAddress[] = [];
  for (const { host, path, isSsh } of [...new Set(urls)].flatMap((url) => repositoryAt(url) ?? [])) {
    const behind = isSsh ? await hostBehind(context, host) : undefined;
    for (const each of new Set([behind ?? host, host])) addresses.push({ host: each, path });
  }
  return addresses;
}

async function isInstalled(context: ToolContext, kind: ForgeKind): Promise<boolean> {
  return (await runTool(context, [TOOLS[kind].program, '--version'])).outcome !== 'missing';
}

async function knowsHost(context: ToolContext, { kind, address }: Guess): Promise<boolean> {
  const { program, knowsHost: question } = TOOLS[kind];
  const { outcome, stdout, stderr } = await runTool(context, [program, ...question, address.host]);
  // glab tries its login out, and so fails while the server is down too.
  return outcome === 'done' || outcome === 'timed-out' || `${stdout}${stderr}`.includes('API call failed');
}

/**
 * The first guess whose host is a public forge, or one that the tool has a login for. Otherwise one with "github" or
 * "gitlab" in its host's name.
 */
async function identify(context: ToolContext, guesses: Guess[]): Promise<Guess | undefined> {
  for (const guess of guesses) {
    const knownApi = publicForgeAt(guess.address.host)?.api;
    if (knownApi ? knownApi === guess.kind : await knowsHost(context, guess)) return guess;
  }
  return guesses.find(({ kind, address }) => address.host.includes(kind));
}

/** gh's own variable, as [HOST/]OWNER/NAME. It counts only for a remote whose address names no repository. */
function addressInVariable(): ForgeAddress[] {
  const { GH_REPO = '', GH_HOST } = process.env;
  const address = repositoryAt(
    `https://${GH_REPO.split('/').length > 2 ? '' : `${GH_HOST || GITHUB.host}/`}${GH_REPO}`,
  );
  return address ? [address] : [];
}

/** `urls` are a remote's addresses. The result is `undefined` where the tool that it needs is not installed. */
export async function findForge(
  context: ToolContext,
  urls: string[],
  stated: ForgeKind | undefined,
): Promise<Forge | undefined> {
  const kinds = stated ? [stated] : KINDS;
  const named = await forgeAddressesOf(context, urls);
  const addresses = named.length > 0 ? named : addressInVariable();
  const guesses = addresses.flatMap((address) => kinds.map((kind) => ({ kind, address })));
  const found = (await identify(context, guesses)) ?? (stated && guesses[0]);
  const installed = await Promise.all((found ? [found.kind] : kinds).map((kind) => isInstalled(context, kind)));
  if (!installed.includes(true)) return undefined;
  if (found) {
    const { kind, address } = found;
    const api = new ForgeApi(context, kind, address.host);
    return kind === 'github' ? openGitHub(api, address.path) : openGitLab(api, address.path);
  }
  const [address] = addresses;
  throw address
    ? new EspalierError('pull-request-failed', `neither gh nor glab has a login for ${address.host}`, [
        `Log in with "gh auth login --hostname ${address.host}" or "glab auth login", or give --forge github or --forge gitlab.`,
      ])
    : new EspalierError(
        'pull-request-failed',
        `${redact([...new Set(urls)].join(' or '))} is not a repository on a forge`,
        ['Name another remote with --remote, or use --push alone.'],
      );
}
