# Put this in ~/.emacs.d, and in init.el:
#   (load (locate-user-emacs-file "vendor/espalier-load.el"))
ecosystem: emacs

emacs:
  version: "29.1"
  files: recipe

policy:
  enforce-min-version: true

packages:
  magit:
  vertico:
  orderless:
  consult:
  markdown-mode:
    version: ^2.6
  evil:
    update: unstable
  rainbow-mode: https://elpa.gnu.org/packages/rainbow-mode.html

groups:
  completion: [vertico, orderless, consult]
