import { posix } from 'node:path';

/* What people do with git between two runs. Each takes a Model. Git may refuse one, and the move is then given up. */

function succeeds({ host }, ...args) {
  return host.tryGit(args).status === 0;
}

/** Runs a command that can stop on conflicts, and leaves no half of it. */
function wholly(model, command, ...args) {
  if (succeeds(model, command, ...args)) return true;
  succeeds(model, command, '--abort');
  return false;
}

function headIsApplied({ host }) {
  return (
    host.git('log', '-1', '--format=%(trailers:key=Espalier-Step)') !== '' &&
    host.head !== host.git('rev-parse', 'main')
  );
}

function mainlineOption({ host }, commit) {
  return host.git('log', '-1', '--format=%p', commit).includes(' ') ? ['-m', '1'] : [];
}

export const GIT_MOVES = {
  /** Main takes the branch's edits first, as one commit, so that git may drop commits as already applied. */
  rebase(model) {
    const { host } = model;
    // Rebasing squash merges is git subtree's documented hazard.
    if (host.git('rev-list', '--merges', 'main..work') !== '' || host.status !== '') return;
    const edits = host.git('rev-list', '--reverse', '--grep=^Edit', 'main..work').split('\n').filter(Boolean);
    host.git('checkout', '-q', 'main');
    if (edits.length > 0 && succeeds(model, 'cherry-pick', '--no-commit', ...edits))
      host.git('commit', '-qm', 'Squashed edits', '--allow-empty');
    succeeds(model, 'cherry-pick', '--quit');
    host.git('reset', '-q', '--hard');
    host.commit({ [`main-${model.world.tick()}`]: 'x' });
    host.git('checkout', '-q', 'work');
    if (!wholly(model, 'rebase', '-q', 'main'))
      host.git('branch', '-qf', 'main', host.git('merge-base', 'main', 'work'));
  },

  /** The last commit of an apply goes, alone, onto the state before that apply. */
  'cherry-pick'(model) {
    const { host } = model;
    if (!headIsApplied(model) || host.status !== '') return;
    const picked = host.head;
    const count = /Espalier-Step: (\d+)/.exec(host.git('log', '-1', '--format=%B'))[1];
    if (!succeeds(model, 'merge-base', '--is-ancestor', 'main', `HEAD~${count}`)) return;
    host.git('reset', '-q', '--hard', `HEAD~${count}`);
    host.commit({ [`other-${model.world.tick()}`]: 'x' });
    if (!wholly(model, 'cherry-pick', ...mainlineOption(model, picked), picked))
      host.git('reset', '-q', '--hard', picked);
  },

  revert(model) {
    if (headIsApplied(model) && model.host.status === '')
      wholly(model, 'revert', '--no-edit', ...mainlineOption(model, 'HEAD'), 'HEAD');
  },

  amend(model) {
    if (model.host.head !== model.host.git('rev-parse', 'main'))
      succeeds(model, 'commit', '-q', '--amend', '--allow-empty', '-m', `Amended ${model.world.tick()}`);
  },

  stash(model) {
    const { host } = model;
    host.write({ 'README.md': 'In progress' });
    if (succeeds(model, 'stash', '-q')) host.git('stash', 'pop', '-q');
    host.git('checkout', '-q', 'HEAD', '--', 'README.md');
  },

  mv(model, name) {
    if (model.host.status === '') model.moveFolder(model.folderOf(name), `ext-${model.world.tick()}`);
  },

  'squash-merge'(model) {
    const { host } = model;
    // Until an apply has seen it, only history tells a file that took a deleted one's place from an edit.
    const isListed = ({ path, owned = [] }) => owned.some((file) => model.ownFiles.has(posix.join(path, file)));
    if (host.status !== '' || Object.values(model.lockAt('HEAD')).some(isListed)) return;
    host.git('checkout', '-q', 'main');
    if (!succeeds(model, 'merge', '-q', '--squash', 'work')) {
      host.git('reset', '-q', '--hard');
      host.git('checkout', '-q', 'work');
      return;
    }
    host.git('commit', '-qm', 'Squashed', '--allow-empty');
    host.git('checkout', '-qB', 'work');
    host.git('reflog', 'expire', '--expire=now', '--all');
    host.git('gc', '-q', '--prune=now');
  },
};
