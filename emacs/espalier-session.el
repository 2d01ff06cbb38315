;;; espalier-session.el --- Keeping this Emacs up to date  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; After a change: the load path, the autoloads, open files and the hooks.

;;; Code:

(require 'espalier-hooks)
(require 'espalier-list)

(defun espalier--outcome (result)
  "Return a sentence about the RESULT of an apply."
  (let-alist result
    (concat "Applied: "
            (cond (.staged "the changes are staged, not committed")
                  ((cdr .commits) (format "%d commits" (length .commits)))
                  (.commits "1 commit")
                  (t "no commit was needed"))
            (and .pushed ", pushed"))))

(defun espalier--revert-files (directory)
  "Revert the unmodified buffers whose files in DIRECTORY have changed."
  (dolist (buffer (buffer-list))
    (with-current-buffer buffer
      (when (and buffer-file-name (not (file-remote-p buffer-file-name)) (not (buffer-modified-p))
                 (not (verify-visited-file-modtime)) (file-exists-p buffer-file-name)
                 (file-in-directory-p buffer-file-name directory))
        (revert-buffer t t t)))))

(defun espalier--activate (listing)
  "Take up the load path and autoloads of LISTING, if they are meant for us."
  (let-alist listing
    (when (and .loader (file-exists-p .loader)
               (or (file-equal-p .directory espalier-directory)
                   (and (boundp 'espalier--root)
                        (file-equal-p (symbol-value 'espalier--root) (file-name-directory .loader)))))
      ;; Keep the spelling that the init file used, or a linked folder would be on the path twice.
      (let* ((known (and (boundp 'espalier--root)
                         (expand-file-name (file-name-nondirectory .loader) (symbol-value 'espalier--root))))
             (loader (if (and known (file-equal-p known .loader)) known .loader)))
        (dolist (variable '(load-path custom-theme-load-path))
          (set variable (seq-remove (lambda (folder)
                                      (and (stringp folder) (string-prefix-p (file-name-directory loader) folder)
                                           (not (file-directory-p folder))))
                                    (symbol-value variable))))
        (load loader nil t t)))))

(defun espalier--changed (directory outcome &optional changes)
  "Catch up with the CHANGES in DIRECTORY, and then report OUTCOME."
  (espalier--revert-files directory)
  (espalier--relist directory (lambda (listing)
                                (espalier--activate listing)
                                (espalier--run-after-hooks changes)
                                (message "%s" outcome))))

(defun espalier--current-listing ()
  "Return the listing of this buffer, or else ask for one."
  (or espalier--listing (espalier--ask "list")))

(defun espalier--package (name)
  "Return what the listing says of the package NAME."
  (or (espalier--named name (alist-get 'packages (espalier--current-listing)))
      (user-error "There is no package %s" (espalier--text name))))

(defun espalier--folder (name)
  "Return the vendored folder of the package NAME."
  (let* ((espalier--listing (espalier--current-listing))
         (path (alist-get 'path (espalier--package name))))
    (file-name-as-directory (expand-file-name (concat "./" path) (alist-get 'directory espalier--listing)))))

(defun espalier-reload (name)
  "Load again the files of the package NAME that are loaded, or else its library."
  (interactive (list (espalier--name "Reload")))
  (let* ((folder (file-truename (espalier--folder name)))
         (loaded (seq-filter (lambda (file) (and (stringp file) (string-prefix-p folder (file-truename file))))
                             (reverse (mapcar #'car load-history))))
         (files (seq-filter #'locate-library (delete-dups (mapcar #'file-name-sans-extension loaded))))
         (load-prefer-newer t))
    (dolist (file (or files (alist-get 'provides (espalier--package name)) (list name)))
      (load file nil t))
    (message "Loaded %s" (espalier--text name))))

(defun espalier-post-actions (name)
  "Build the package NAME, take up its autoloads and manuals, and load it again."
  (interactive (list (espalier--name "Run the post actions of")))
  (let ((directory (espalier--project)))
    (espalier--dismiss-error)
    (message "Building...")
    (espalier--run directory (list "build" "--" name)
                   (lambda (_result _json)
                     (espalier--relist directory
                                       (lambda (listing)
                                         (espalier--activate listing)
                                         (let ((espalier--listing listing))
                                           (espalier-reload name))
                                         (message "Built and loaded %s" (espalier--text name))))))))

(provide 'espalier-session)
;;; espalier-session.el ends here
