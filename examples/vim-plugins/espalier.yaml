# Put this in ~/.vim. Vim loads every plugin under pack/*/start by itself.
directory: pack/vendor/start

packages:
  fugitive: github:tpope/vim-fugitive
  surround: github:tpope/vim-surround
  commentary: github:tpope/vim-commentary
  ale: github:dense-analysis/ale

groups:
  editing:
    packages: [surround, commentary]
    policy: { update: unstable }
  linting:
    packages: [ale]
    enabled: false
