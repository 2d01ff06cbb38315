const SHORTHANDS: Record<string, string> = {
  github: 'https://github.com/',
  gitlab: 'https://gitlab.com/',
  codeberg: 'https://codeberg.org/',
  sourcehut: 'https://git.sr.ht/~',
};

function splitShorthand(remote: string): { base: string; rest: string } | undefined {
  const [, host = '', rest = ''] = /^([a-z]+):(?!\/\/)(.*)$/is.exec(remote) ?? [];
  const base = Object.hasOwn(SHORTHANDS, host.toLowerCase()) ? SHORTHANDS[host.toLowerCase()] : undefined;
  return base === undefined ? undefined : { base, rest: rest.trim().replace(/^~/, '') };
}

export function isShorthand(remote: string): boolean {
  return splitShorthand(remote) !== undefined;
}

/** Expands shorthands and drops trailing slashes. Local paths stay as they were written. */
export function expandRemote(remote: string): string {
  const shorthand = splitShorthand(remote);
  return (shorthand ? shorthand.base + shorthand.rest : remote).replace(/(?<=[^/:])\/+$/, '');
}

export function shorthandProblem(remote: string): string | undefined {
  const shorthand = splitShorthand(remote);
  const wellFormed = !shorthand || /^[\w.-]+(\/[\w.-]+)+\/*$/.test(shorthand.rest);
  return wellFormed
    ? undefined
    : `must have the form ${remote.split(':')[0]}:owner/name; a version goes under "version"`;
}

/** The last part of a remote, which is usually the project's name. */
export function remoteBasename(remote: string): string {
  return (
    remote
      .replace(/([/\\]\.git)?[/\\]*$/, '')
      .split(/[/\\:]/)
      .at(-1)
      ?.replace(/\.git$/, '') ?? ''
  );
}
