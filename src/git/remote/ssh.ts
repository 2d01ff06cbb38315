import { runCommand } from '../../support/run-command.js';
import type { Runtime } from '../../support/runtime.js';
import { shellWord } from '../../support/text.js';
import { type ConfigEntry, configValue, type Host } from '../host/host.js';

/** The user's ssh command, where it is known to take OpenSSH's options. */
export interface OpenSsh {
  command: string;
  /** It goes through another host, whose questions no option of ours turns off. */
  jumps: boolean;
  /** The user has set up shared connections already. */
  shares: boolean;
}

export const NO_QUESTIONS = '-o BatchMode=yes';

/** The variables to change, so that a script around ssh cannot ask through the user's program either. */
export function withoutSshAskpass(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return env.SSH_ASKPASS ? { SSH_ASKPASS: undefined, SSH_ASKPASS_REQUIRE: undefined } : {};
}

export function sshCommandOf(env: NodeJS.ProcessEnv, settings: ConfigEntry[]): string {
  const command = env.GIT_SSH_COMMAND || configValue(settings, 'core.sshcommand');
  return command || (env.GIT_SSH ? shellWord(env.GIT_SSH) : 'ssh');
}

/** A shell's operators would take our options for those of another program. */
export function isPlainSsh(command: string): boolean {
  return /^(\S*\/)?ssh(\.exe)?( [^;|&#]*)?$/.test(command);
}

/** What ssh would do for a host, as lines of a name and a value. -G opens no connection. Git asks a script the same. */
export async function sshSettingsFor(runtime: Runtime, host: Host, sshHost: string): Promise<string> {
  const settings = await host.settings();
  const command = sshCommandOf(host.env, settings);
  const variant = host.env.GIT_SSH_VARIANT ?? configValue(settings, 'ssh.variant') ?? 'auto';
  const isOther = /^(simple|plink|putty|tortoiseplink)$/.test(variant) || /plink(\.exe)?(['"\s]|$)/i.test(command);
  if (isOther || sshHost.startsWith('-')) return '';
  const { output } = await runCommand(runtime, `${command} ${NO_QUESTIONS} -G "$ESPALIER_SSH_HOST"`, {
    cwd: host.cwd,
    env: { ...host.env, ...withoutSshAskpass(host.env), ESPALIER_SSH_HOST: sshHost },
    show: false,
  });
  return output;
}

/** `undefined` for a program that may not take OpenSSH's options. */
export async function findOpenSsh(runtime: Runtime, host: Host, sshHost: string): Promise<OpenSsh | undefined> {
  const command = sshCommandOf(host.env, await host.settings());
  const settings = await sshSettingsFor(runtime, host, sshHost);
  if (!isPlainSsh(command) && !/^batchmode yes/m.test(settings)) return undefined;
  return {
    command,
    jumps: /^proxyjump |^proxycommand .*\bssh\b/m.test(settings),
    shares: /^controlpath /m.test(settings) && !/^controlpersist no/m.test(settings),
  };
}
