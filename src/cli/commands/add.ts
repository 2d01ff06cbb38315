import type { Command } from 'commander';
import { filesSetting, patternsSetting } from '../../ops/edit/package-settings.js';
import { METHOD_NAMES } from '../../state/method-names.js';
import { EspalierError } from '../../support/errors.js';
import { addDependencyFlag, collect, define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { noteHeldBack } from '../note-held-back.js';
import { needTerminal } from '../prompts.js';
import { addEditFlags, type EditFlags, runEdit } from '../run-edit.js';

type TextFlag =
  'version' | 'name' | 'branch' | 'ref' | 'path' | 'subdir' | 'tagPattern' | 'method' | 'sha256' | 'releases';
type AddFlags = EditFlags &
  Partial<
    Record<TextFlag, string> &
      Record<'group' | 'include' | 'exclude' | 'file', string[]> &
      Record<'interactive' | 'unstable' | 'prerelease' | 'shared' | 'unpack', boolean>
  >;

export function addCommand(program: Command): void {
  const examples = [
    'add DaveGamble/cJSON',
    'add madler/zlib@^1.3 --exclude contrib/',
    'add https://github.com/nothings/stb/blob/master/stb_image.h',
    'add -i',
  ];
  const command = define(program, 'add [packages...]', 'declare NAME or REMOTE[@VERSION], and apply', examples)
    .option('-i, --interactive', 'pick packages, remote, policy and version')
    .option('--name <name>', 'what to call the package')
    .option('--group <group>', 'a group to put it in; may be repeated', collect)
    .option('--version <version>', 'a release or a range, as after @')
    .option('--unstable', 'follow the default branch')
    .option('--branch <branch>', 'follow this branch')
    .option('--ref <revision>', 'pin a git revision')
    .option('--prerelease', 'take release candidates')
    .option('--tag-pattern <pattern>', 'which tags are releases')
    .option('--path <folder>', 'where it goes')
    .option('--subdir <folder>', 'the folder of upstream to take')
    .option('--include <pattern>', 'files to take; may be repeated', collect)
    .option('--exclude <pattern>', 'files to leave out; may be repeated', collect)
    .option('--file <from[=to]>', 'a file, folder or glob to take, and its place; may be repeated', collect)
    .option('--shared', 'own these files, and not their folder')
    .option('--releases <remote>', "the repository whose tags are a download's versions")
    .option('--no-unpack', 'keep a download whole')
    .option('--method <method>', `one of ${METHOD_NAMES.join(', ')}`)
    .option('--sha256 <digest>', 'the digest that the download must have');
  onChange<AddFlags>(addEditFlags(addDependencyFlag(command)), async (invocation) => {
    const { flags, operands, options } = invocation;
    const {
      name,
      group: groups,
      unstable,
      branch,
      ref,
      prerelease,
      tagPattern,
      path,
      subdir,
      include,
      exclude,
      method,
      sha256,
    } = flags;
    if (operands.length === 0 && !flags.interactive)
      throw new EspalierError('usage', 'there is nothing to add', ['Name a package or a remote, or pick with -i.']);
    if (operands.length > 1 && (name ?? path))
      throw new EspalierError('usage', '--name and --path fit one package only', ['Add the packages one at a time.']);
    const base = {
      name,
      groups,
      settings: {
        method,
        version: flags.version,
        update: unstable ? 'unstable' : undefined,
        branch,
        ref,
        prerelease,
        'tag-pattern': tagPattern,
        path,
        subdir,
        include: include && patternsSetting(include),
        exclude: exclude && patternsSetting(exclude),
        files: flags.file && filesSetting(flags.file),
        shared: flags.shared,
        releases: flags.releases,
        unpack: flags.unpack ? undefined : false,
        sha256,
      },
    };
    if (flags.interactive) needTerminal();
    const additions = flags.interactive
      ? await (await import('../pickers.js')).pickAdditions(operands, base, options)
      : operands.map((operand) => ({ ...base, operand }));
    if (additions.length === 0) throw new EspalierError('declined', 'nothing was picked');
    const { add } = await import('../../ops/edit/add.js');
    const result = await runEdit(invocation, (editing) => add(additions, editing));
    const isPinned = flags.version !== undefined || operands.some((operand) => /@v?\d[^/:]*$/.test(operand));
    if (isPinned)
      await noteHeldBack(
        invocation,
        result.changes.map((change) => change.name),
        { exactOnly: true },
      );
  });
}
