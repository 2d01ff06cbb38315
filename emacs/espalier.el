;;; espalier.el --- Manage vendored packages with Espalier  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1"))
;; Keywords: tools, vc
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; A front end for the `espalier' command.  Type M-x espalier-list, and then ?
;; for the menu.  Every change shows its plan first, and applies only that plan.
;;
;; The command makes every decision.  These files run it with --json and show
;; the answers.  This one loads the others, and has the menu.

;;; Code:

;; This file may be loaded by its name, from a folder that is not on the load path.
(eval-and-compile
  (let ((load-path (cons (file-name-directory (or (macroexp-file-name) default-directory)) load-path)))
    (require 'espalier-author)
    (require 'espalier-commands)
    (require 'espalier-pin)))

;;;###autoload (autoload 'espalier-menu "espalier" nil t)
(transient-define-prefix espalier-menu ()
  "Run an Espalier command, with options."
  ;; The options start with a comma, since a dash is the key of a command.
  :incompatible '(("--audit" "--no-audit") ("--build" "--no-build")
                  ("--commit" "--no-commit") ("--push" "--no-push"))
  ["Options"
   [(",a" "Audit" "--audit") (",b" "Build" "--build") (",c" "Commit" "--commit") (",p" "Push" "--push")
    (",o" "Offline" "--offline") (",x" "Conflicts" "--on-conflict=" :choices ("markers" "fail" "ours" "theirs"))]
   [(",A" "No audit" "--no-audit") (",B" "No build" "--no-build") (",C" "Only stage" "--no-commit")
    (",P" "No push" "--no-push") (",H" "No hooks" "--no-hooks")]]
  [["Change"
    ("i" "install" espalier-install) ("I" "install from" espalier-install-from)
    ("u" "upgrade" espalier-upgrade) ("U" "upgrade all" espalier-upgrade-all)
    ("d" "remove" espalier-remove) ("R" "reinstall" espalier-reinstall) ("a" "apply" espalier-apply)
    ("r" "repair" espalier-repair) ("z" "roll back" espalier-rollback)]
   ["Configure"
    ("t" "stable or unstable" espalier-toggle-update) ("e" "remote" espalier-edit-remote)
    ("E" "other remotes" espalier-edit-other-remotes) ("s" "any key" espalier-set)
    ("+" "add to group" espalier-group-add) ("-" "take out of group" espalier-group-remove)
    ("T" "group on or off" espalier-group-toggle) ("x" "delete group" espalier-group-delete)]
   ["Look"
    ("v" "check latest" espalier-check-latest :if-derived espalier-list-mode)
    ("V" "check all" espalier-check-all :if-derived espalier-list-mode)
    ("D" "dates or ages" espalier-toggle-dates :if-derived espalier-list-mode)
    ("l" "upstream's log" espalier-log) ("=" "local edits" espalier-diff)
    ("f" "checkout" espalier-find-package) ("$" "output" espalier-show-output)]
   ["Other"
    ("b" "build" espalier-build) ("B" "build all" espalier-build-all) ("M" "manuals" espalier-build-manuals)
    ("G" "reload" espalier-reload) ("P" "post actions" espalier-post-actions) ("F" "fork" espalier-fork)
    ("C" "open conflicts" espalier-resolve) ("c" "continue" espalier-continue) ("k" "abort" espalier-abort)]])

(provide 'espalier)
;;; espalier.el ends here
