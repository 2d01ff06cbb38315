import type { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { toList } from '../../state/manifest/raw-manifest.js';
import { EspalierError } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { readProjectBeforeApply } from '../change/unfinished-apply.js';
import type { ApplyResult, CommonOptions } from '../options.js';
import { type Frontend, inWorkspace } from '../session.js';
import { type EditOptions, editAndApply } from './edit.js';

export type GroupAction = 'add' | 'remove' | 'enable' | 'disable' | 'delete';

function membersOf(editor: ManifestEditor, group: string): string[] {
  return toList(editor.get(['groups', group, 'packages']) as string[] | undefined);
}

export function addToGroup(editor: ManifestEditor, group: string, names: string[]): void {
  const path = editor.get(['groups', group]) == null ? ['groups', group] : ['groups', group, 'packages'];
  editor.set(path, [...new Set([...membersOf(editor, group), ...names])]);
}

export function editGroup(
  { action, group, names }: { action: GroupAction; group: string; names: string[] },
  options: EditOptions,
): Promise<ApplyResult> {
  return editAndApply(options, {
    change(editor, { manifest }) {
      const known = manifest.groups.get(group);
      if (!known && action !== 'add') {
        throw new EspalierError(
          'unknown-target',
          `there is no group "${group}"${didYouMean(group, manifest.groups.keys())}`,
          ['"espalier group list" shows the groups.'],
        );
      }
      const nonMember = action === 'remove' ? names.find((name) => !known?.packages.includes(name)) : undefined;
      if (nonMember)
        throw new EspalierError(
          'unknown-target',
          `${nonMember} is not in the group ${group}${didYouMean(nonMember, known?.packages ?? [])}`,
        );
      const at = ['groups', group];
      if (action === 'add') addToGroup(editor, group, names);
      else if (action === 'remove')
        editor.set(
          [...at, 'packages'],
          membersOf(editor, group).filter((name) => !names.includes(name)),
        );
      else if (action === 'delete') editor.delete(at);
      else if (known?.enabled !== (action === 'enable')) editor.set([...at, 'enabled'], action === 'enable');
    },
  });
}

export function listGroups(
  options: CommonOptions & Frontend,
): Promise<{ name: string; enabled: boolean; packages: string[] }[]> {
  return inWorkspace(options, async (workspace) => {
    const { project } = await readProjectBeforeApply(workspace, options);
    return [...project.manifest.groups].map(([name, { enabled, packages }]) => ({ name, enabled, packages }));
  });
}
