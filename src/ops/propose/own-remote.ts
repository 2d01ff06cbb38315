import { devNull } from 'node:os';
import type { Host } from '../../git/host/host.js';
import { configValue } from '../../git/host/host.js';
import { git, withEnvConfig } from '../../git/plumbing/run-git.js';
import type { RemoteRefs } from '../../git/remote/refs.js';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import type { Upstream } from '../../git/remote/upstream.js';
import { codeOf, EspalierError, messageOf } from '../../support/errors.js';
import type { Session } from '../session.js';

export function withoutHooks(host: Host): Host {
  return { ...host, ...withEnvConfig(host, [{ key: 'core.hooksPath', value: devNull }]) };
}

/** The repository's own remote. It is read through the cache, so that a shallow clone stays as it is. */
export class OwnRemote {
  private constructor(
    private readonly session: Session,
    readonly name: string,
    /** Where a push goes, and that address as it is written, before git rewrites it. */
    readonly urls: string[],
    readonly upstream: Upstream,
  ) {}

  /** Asks the remote nothing. */
  static async named(session: Session, name: string): Promise<OwnRemote> {
    const { host, upstreams, runtime } = session;
    if (runtime.offline)
      throw new EspalierError('offline', `the branches go to ${name}, and --offline forbids asking it`, [
        'Run without --offline, or make local branches alone.',
      ]);
    const settings = await host.settings();
    const written = configValue(settings, `remote.${name}.pushurl`) ?? configValue(settings, `remote.${name}.url`);
    if (written === undefined)
      throw new EspalierError('usage', `this repository has no remote named ${name}`, [
        'Name one with --remote. "git remote" lists them.',
      ]);
    const url = await git(host, ['remote', 'get-url', '--push', '--', name]);
    return new OwnRemote(session, name, [url, written], upstreams.get(absoluteRemote(url, host.root)));
  }

  refs(): Promise<RemoteRefs> {
    return this.upstream.refs();
  }

  /** The lease makes it fail if the branch has moved since it was looked at. With no `to`, it is deleted. */
  async moveBranch(branch: string, from: string | undefined, to: string | undefined): Promise<void> {
    const { host, upstreams } = this.session;
    const ref = `refs/heads/${branch}`;
    const options = [
      '--no-verify',
      '--no-follow-tags',
      '--no-recurse-submodules',
      `--force-with-lease=${ref}:${from ?? ''}`,
    ];
    const args = ['push', ...options, '--', this.name, `${to ?? ''}:${ref}`];
    await upstreams.transport.run(withoutHooks(host), this.name, args).catch((error) => {
      if (codeOf(error) !== 'remote-failed') throw error;
      const hint = messageOf(error).includes('stale info')
        ? 'Someone has just pushed to the branch. Run again.'
        : `Check that you may push ${branch} there, and run again.`;
      throw new EspalierError('push-failed', messageOf(error), [hint]);
    });
  }
}
