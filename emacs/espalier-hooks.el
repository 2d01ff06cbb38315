;;; espalier-hooks.el --- Hooks before and after changes  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Each kind of change has a hook before it and one after it.

;;; Code:

(require 'espalier-core)

(defcustom espalier-before-change-functions nil
  "Functions to call with the changes, before a plan is applied.
The argument is as for `espalier-after-change-functions'.
An error in one of them stops the apply."
  :type 'hook :group 'espalier)

(defcustom espalier-after-change-functions nil
  "Functions to call with the changes, after packages have changed.
The argument is a list of alists, as in the JSON of a plan.  Each has
`action', `name', `path', `from' and `to'."
  :type 'hook :group 'espalier)

(defcustom espalier-after-change-hook nil
  "Functions to run after packages have changed."
  :type 'hook :group 'espalier)

(defmacro espalier--define-hooks (kind participle)
  "Define the two hooks of the KIND of change, after which a package is PARTICIPLE."
  `(progn
     ,@(mapcar (lambda (moment)
                 `(defcustom ,(intern (format "espalier-%s-%s-functions" moment kind)) nil
                    ,(format "Functions to call %s a package is %s.\n%s" moment participle
                             "Each gets its name, and its change as in the JSON of a plan.")
                    :type 'hook :group 'espalier))
               '(before after))))

(espalier--define-hooks install "installed")
(espalier--define-hooks upgrade "upgraded or downgraded")
(espalier--define-hooks remove "removed")
(espalier--define-hooks reinstall "reinstalled")

(defun espalier--run-action-hooks (moment changes)
  "Run the hook of each of CHANGES for MOMENT, which is `before' or `after'."
  (dolist (change changes)
    (let-alist change
      (when-let ((hook (intern-soft (format "espalier-%s-%s-functions" moment
                                            (if (equal .action "downgrade") "upgrade" .action)))))
        (run-hook-with-args hook .name change)))))

(defun espalier--run-before-hooks (changes)
  "Run the hooks that come before CHANGES."
  (run-hook-with-args 'espalier-before-change-functions changes)
  (espalier--run-action-hooks 'before changes))

(defun espalier--run-after-hooks (changes)
  "Run the hooks that come after CHANGES."
  (espalier--run-action-hooks 'after changes)
  (run-hooks 'espalier-after-change-hook)
  (run-hook-with-args 'espalier-after-change-functions changes))

(provide 'espalier-hooks)
;;; espalier-hooks.el ends here
