import { World } from './world.js';

/** A world in which github.com/o/lib is a local repository. */
export function onGitHub() {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  // The jump from 0 to 1 makes the choice of a release need the dates of tags.
  const lib = world.upstream('o/lib', 'v0.0.0').release('v1.0.0', { 'include/lib/core.h': 'core\n', 'one.h': 'one\n' });
  lib.release('v1.2.0').push({ 'one.h': 'next\n' }, { branch: 'feature/next', from: 'main' });
  return { lib, host: world.host() };
}
