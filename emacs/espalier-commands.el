;;; espalier-commands.el --- The commands for packages  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Each gathers its arguments, and runs one command of the program.

;;; Code:

(require 'espalier-plan)

;;;###autoload
(defun espalier-install (package &optional version branch)
  "Install PACKAGE, a name or a remote, at VERSION or following BRANCH.
For a package that is installed, change its version."
  (interactive
   (let ((package (espalier--required (completing-read "Install (name or remote): "
                                                       (append (espalier--completions "add")
                                                               (espalier--remote-completions))))))
     (cons package (espalier--read-version package))))
  (espalier--change `("add" ,@(and branch (list (concat "--branch=" branch))))
                    (list (concat package (and version "@") version))))

;;;###autoload
(defun espalier-upgrade (targets)
  "Upgrade TARGETS, which are packages or groups.
For the pinned package at point, ask which version to take instead."
  (interactive (list (espalier--targets "Upgrade")))
  (let-alist (and (not (cdr targets)) (espalier--named (car targets) (alist-get 'packages espalier--listing)))
    (if (not (equal .policy "pinned"))
        (espalier--change '("upgrade") targets)
      (pcase (espalier--read-version .name)
        (`(,version nil) (espalier--change '("upgrade") (list (concat .name "@" (or version "latest")))))
        (`(,_ ,branch) (espalier-install .name nil branch))))))

;;;###autoload
(defun espalier-install-from (name remote &optional version branch)
  "Install the package NAME from REMOTE, at VERSION or following BRANCH.
Interactively, choose among all the places that offer NAME."
  (interactive
   (let* ((name (espalier--required (completing-read "Install: " (espalier--completions "add"))))
          (remote (espalier--required (completing-read "From: " (espalier--remotes-of name)))))
     `(,name ,remote ,@(espalier--read-version remote))))
  (espalier--change `("add" ,(concat "--name=" name) ,@(and branch (list (concat "--branch=" branch))))
                    (list (concat remote (and version "@") version))))

;;;###autoload
(defun espalier-upgrade-all ()
  "Upgrade every package."
  (interactive)
  (espalier--change '("upgrade")))

;;;###autoload
(defun espalier-apply ()
  "Make the packages match the manifest."
  (interactive)
  (espalier--change '("apply")))

;;;###autoload
(defun espalier-remove (targets)
  "Remove TARGETS, which are packages or groups."
  (interactive (list (espalier--targets "Remove")))
  (espalier--change '("remove") targets))

(defun espalier-reinstall (targets)
  "Discard the local edits to TARGETS."
  (interactive (list (espalier--targets "Reinstall")))
  (espalier--change '("reinstall") targets))

(defun espalier-repair (&optional targets)
  "Repair TARGETS, or with none every package."
  (interactive (list (and (or current-prefix-arg (use-region-p)) (espalier--targets "Repair"))))
  (espalier--change '("repair") targets))

(defun espalier-rollback (&optional revision)
  "Undo the last apply, or with a prefix argument return to REVISION."
  (interactive (list (and current-prefix-arg (espalier--required (read-string "Return to revision: ")))))
  (espalier--change '("rollback") (and revision (list revision))))

(defun espalier-set (name key values)
  "Give the package NAME's KEY the VALUES, or with none remove the key."
  (interactive
   (let* ((name (espalier--name "Configure"))
          (key (espalier--required (completing-read "Key: " (espalier--completions "set" name)))))
     (list name key (split-string-and-unquote (read-string (format "Values of %s (empty to unset): " key))))))
  (espalier--change (list (if values "set" "unset")) `(,name ,key ,@values)))

(defun espalier-toggle-update (name)
  "Switch the package NAME between releases and the tip of its branch."
  (interactive (list (espalier--name "Toggle")))
  (espalier-set name "update"
                (if (equal (alist-get 'policy (espalier--package name)) "unstable") '("stable") '("unstable"))))

(defun espalier-edit-remote (name remote)
  "Take the package NAME from REMOTE."
  (interactive
   (let ((name (espalier--name "Edit")))
     (let-alist (espalier--package name)
       (list name (espalier--required (completing-read "Remote: " (append .otherRemotes (espalier--remote-completions))
                                                       nil nil .remote))))))
  (espalier-set name "remote" (list remote)))

(defun espalier-edit-other-remotes (name remotes)
  "Let the package NAME fall back on REMOTES."
  (interactive
   (let* ((name (espalier--name "Edit"))
          (old (combine-and-quote-strings (alist-get 'otherRemotes (espalier--package name)))))
     (list name (split-string-and-unquote (read-string "Other remotes, with spaces between: " old)))))
  (espalier-set name "other-remotes" remotes))

(defun espalier-group-add (names group)
  "Put the packages NAMES in GROUP, making it if need be."
  (interactive (list (espalier--targets "Group") (espalier--group "Add to group: ")))
  (espalier--change '("group" "add") (cons group names)))

(defun espalier-group-remove (name group)
  "Take the package NAME out of GROUP."
  (interactive
   (let ((name (espalier--name "Ungroup")))
     (list name (espalier--group "Take out of group: " (or (alist-get 'groups (espalier--package name))
                                                           (user-error "This package is in no group"))))))
  (espalier--change '("group" "remove") (list group name)))

(defun espalier-group-toggle (group)
  "Disable GROUP if it is enabled, and else enable it."
  (interactive (list (espalier--group "Enable or disable group: ")))
  (let-alist (espalier--named group (alist-get 'groups (espalier--ask "group" "list")))
    (espalier--change (list "group" (if .enabled "disable" "enable")) (list group))))

(defun espalier-group-delete (group)
  "Drop GROUP, and keep its packages."
  (interactive (list (espalier--group "Delete group: ")))
  (espalier--change '("group" "delete") (list group)))

(defun espalier-build (targets &optional manuals)
  "Run the builds of TARGETS, or with none of every package.
With MANUALS, make their manuals only."
  (interactive (list (espalier--targets "Build")))
  (espalier--dismiss-error)
  (message "Building...")
  (espalier--run (espalier--project) `("build" ,@(and manuals '("--manuals")) "--" ,@targets)
                 (lambda (result _)
                   (let-alist result
                     (message "Built %s" (if .built (espalier--text (string-join .built ", ")) "nothing"))))))

(defun espalier-build-manuals (targets)
  "Make the manuals of TARGETS, and compile nothing."
  (interactive (list (espalier--targets "Make the manuals of")))
  (espalier-build targets t))

(defun espalier-build-all ()
  "Run the build of every package."
  (interactive)
  (espalier-build nil))

(defun espalier--describe-commit (commit)
  "Return a line for COMMIT."
  (let-alist commit
    (concat (espalier--styled (seq-take .commit 7) 'shadow) (format-time-string " %F " .time)
            (and .tags (espalier--styled (espalier--text (format "(%s) " (string-join .tags ", "))) 'bold))
            (espalier--text .subject) "\n")))

(defun espalier-log (name)
  "Show upstream's commits since the locked version of the package NAME."
  (interactive (list (espalier--name "Log of")))
  (let ((directory (espalier--project)))
    (espalier--run directory `("log" ,@(espalier--options "--offline") "--" ,name)
                   (lambda (result _)
                     (let-alist result
                       (pop-to-buffer
                        (espalier--buffer "*espalier log*" #'special-mode directory
                                          (espalier--text (format "%s %s -> %s" .name .from .to)) "\n\n"
                                          (if .commits
                                              (mapconcat #'espalier--describe-commit .commits "")
                                            "No new commits.\n"))))))))

(defun espalier-diff (name)
  "Show the committed local edits to the package NAME."
  (interactive (list (espalier--name "Edits to")))
  (let ((directory (espalier--project)))
    (espalier--run directory (list "diff" "--" name)
                   (lambda (result _)
                     (let-alist (car (alist-get 'packages result))
                       (if (not .patch)
                           (message "%s has no committed edits" (espalier--text name))
                         (pop-to-buffer (espalier--buffer "*espalier diff*" #'espalier-diff-mode directory
                                                          (espalier--patch .patch)))
                         (setq default-directory (espalier--folder .name))))))))

(defun espalier-visit (name)
  "Open the vendored folder of the package NAME."
  (interactive (list (espalier--name "Visit")))
  (dired (espalier--folder name)))

(defun espalier--vendored-p (file)
  "Return non-nil if FILE is in the folder of a package."
  (let ((espalier--listing (espalier--current-listing)))
    (seq-some (lambda (package) (file-in-directory-p file (espalier--folder (alist-get 'name package))))
              (alist-get 'packages espalier--listing))))

;;;###autoload
(defun espalier-find-package (&optional name)
  "Jump between a vendored file and its development checkout, keeping the line.
Outside a file, or with a prefix argument, open the checkout of package NAME."
  (interactive (list (and (or current-prefix-arg (not buffer-file-name)) (espalier--name "Find"))))
  (let* ((directory (espalier--project))
         (file (unless name (file-truename buffer-file-name)))
         (line (line-number-at-pos nil t))
         (column (current-column)))
    (espalier--run directory `("find" ,@(and file (not (espalier--vendored-p file)) '("--vendored"))
                               ,@(mapcar (lambda (folder) (concat "--checkouts=" (expand-file-name folder)))
                                         espalier-development-directories)
                               "--" ,(or name file))
                   (lambda (result _)
                     (find-file (alist-get 'path result))
                     (setq espalier--directory directory)
                     (when file
                       (widen)
                       (goto-char (point-min))
                       (forward-line (1- line))
                       (move-to-column column))))))

(provide 'espalier-commands)
;;; espalier-commands.el ends here
