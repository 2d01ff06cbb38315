;;; espalier-prompts.el --- Asking for packages and versions  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; What the commands read from the list or the minibuffer.

;;; Code:

(require 'espalier-core)
(require 'tabulated-list)

(defun espalier--at-point ()
  "Return the package at point, unless there is a prefix argument."
  (and (not current-prefix-arg) (derived-mode-p 'espalier-list-mode) (tabulated-list-get-id)))

(defun espalier--required (answer)
  "Return ANSWER, which must not be empty."
  (if (seq-empty-p answer) (user-error "Nothing was named") answer))

(defun espalier--name (verb)
  "Return the package at point, or ask for one to VERB."
  (or (espalier--at-point)
      (espalier--required (completing-read (concat verb " package: ") (espalier--completions "log") nil t))))

(defun espalier--targets (verb)
  "Return the packages in the region or at point, or ask for some to VERB."
  (espalier--required
   (cond ((and (derived-mode-p 'espalier-list-mode) (use-region-p))
          (setq deactivate-mark t)
          (delete-dups (cl-loop for position from (region-beginning) below (region-end)
                                when (tabulated-list-get-id position) collect it)))
         ((espalier--at-point) (list (espalier--at-point)))
         (t (completing-read-multiple (concat verb " packages or groups: ") (espalier--completions "upgrade"))))))

(defun espalier--group (prompt &optional groups)
  "Ask with PROMPT for one of GROUPS, or else for any group."
  (espalier--required (completing-read prompt (or groups (espalier--completions "group" "add")))))

(defun espalier--annotate-version (name versions)
  "Return the annotation of the release or branch NAME among VERSIONS.
It has the age, and marks the current version and each downgrade."
  (let* ((releases (alist-get 'releases versions))
         (row (seq-find (lambda (row) (member name (list (alist-get 'version row) (alist-get 'name row))))
                        (append releases (alist-get 'branches versions))))
         (older (cdr (seq-drop-while (lambda (release) (not (alist-get 'locked release))) releases))))
    (let-alist row
      (concat (and .time (format "  %s ago" (espalier--age .time)))
              (cond (.locked "  current") ((memq row older) "  downgrade"))))))

(defun espalier--checkouts ()
  "Return the repositories in `espalier-development-directories'."
  (seq-filter (lambda (folder) (file-exists-p (expand-file-name ".git" folder)))
              (mapcan (lambda (parent)
                        (and (file-directory-p parent)
                             (directory-files (expand-file-name parent) t directory-files-no-dot-files-regexp)))
                      espalier-development-directories)))

(defun espalier--remotes-of (name)
  "Return the remotes at which the package NAME can be found.
Your own checkouts of it come last."
  (let* ((own (seq-filter (lambda (folder)
                            (member (file-name-nondirectory folder)
                                    (list name (concat name ".el") (concat "emacs-" name))))
                          (espalier--checkouts)))
         (listed (condition-case failure
                     (alist-get 'remotes (espalier--ask "versions" "--all-remotes" "--" name))
                   (user-error (unless own (signal (car failure) (cdr failure)))))))
    (append (mapcar (lambda (row) (alist-get 'remote row)) listed) own)))

(defun espalier--remote-completions ()
  "Return the remotes that are in use, your checkouts, and the forges' shorthands."
  (append (mapcan (lambda (package) (let-alist package (cons .remote (copy-sequence .otherRemotes))))
                  (alist-get 'packages espalier--listing))
          (espalier--checkouts)
          '("github:" "gitlab:" "codeberg:" "sourcehut:")))

(defun espalier--read-version (package)
  "Ask for a version of PACKAGE.
Return (VERSION BRANCH), of which one at most is set.
Upstream is asked only when its versions are needed."
  (let* ((directory (espalier--project))
         (known nil)
         (names (lambda (kind field)
                  (unless known
                    (let ((espalier--directory directory))
                      (setq known (espalier--ask "versions" "--" package))))
                  (mapcar (lambda (row) (alist-get field row)) (alist-get kind known))))
         (answer (completing-read
                  "Version, range or branch (empty for the newest): "
                  (lambda (text predicate action)
                    (pcase action
                      ('metadata `(metadata (display-sort-function . identity) (cycle-sort-function . identity)
                                            (annotation-function
                                             . ,(lambda (name) (espalier--annotate-version name known)))))
                      ((or 'lambda `(boundaries . ,_)) nil)
                      (_ (complete-with-action
                          action (append (funcall names 'releases 'version) (funcall names 'branches 'name))
                          text predicate)))))))
    (cond ((string-empty-p answer) (list nil nil))
          ((and (member answer (funcall names 'branches 'name))
                (not (member answer (funcall names 'releases 'version))))
           (list nil answer))
          (t (list answer nil)))))

(provide 'espalier-prompts)
;;; espalier-prompts.el ends here
