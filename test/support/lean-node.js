/**
 * Settings for the processes that start git thousands of times. Node starts a program by forking, which takes longer
 * the more memory it holds. The optimising compiler and the helper threads hold much, and gain nothing here.
 */
export const LEAN_NODE = {
  execArgv: ['--no-opt', '--single-threaded', '--max-semi-space-size=2'],
  env: { MALLOC_ARENA_MAX: '1' },
};
