;;; espalier-author.el --- The commands for authors  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; Releasing a package of your own, and forking that of someone else.

;;; Code:

(require 'espalier-session)

(defun espalier--own-folder ()
  "Return the folder of the package that is being written, with its files saved."
  (save-some-buffers)
  (expand-file-name default-directory))

;;;###autoload
(defun espalier-bump (version)
  "Raise the version of the package in this folder to VERSION, commit and tag.
VERSION may also be major, minor or patch."
  (interactive (list (espalier--required (completing-read "New version: " '("patch" "minor" "major")))))
  (let ((directory (espalier--own-folder)))
    (when (y-or-n-p (format "Commit and tag %s as the next version? " version))
      (espalier--run directory (list "bump" "--yes" "--" version)
                     (lambda (result _)
                       (espalier--revert-files (or (locate-dominating-file directory ".git") directory))
                       (let-alist result
                         (message "%s" (espalier--text (format "Tagged %s; nothing was pushed" .tag)))))))))

;;;###autoload
(defun espalier-headers (file)
  "Put the headers of FILE in order, by default this buffer's.
Requirements are raised to the versions that this Emacs has."
  (interactive (list (or buffer-file-name (read-file-name "Library: " nil nil t))))
  (let ((directory (espalier--own-folder))
        (lock (expand-file-name "espalier.lock" espalier-directory)))
    (espalier--run directory `("headers" ,@(and (file-exists-p lock) (list (concat "--lock=" lock)))
                               "--" ,(expand-file-name file))
                   (lambda (result _)
                     (espalier--revert-files directory)
                     (message (if (alist-get 'written result) "Updated the headers" "The headers are in order"))))))

;;;###autoload
(defun espalier-fork (name)
  "Fork the package NAME on GitHub, and vendor it from the fork."
  (interactive (list (espalier--name "Fork")))
  (let ((directory (espalier--project)))
    (when (y-or-n-p (format "Fork %s into your GitHub account, and vendor it from there? " (espalier--text name)))
      (espalier--run directory (list "fork" "--yes" "--" name)
                     (lambda (result _)
                       (espalier--changed directory (espalier--outcome result) (alist-get 'changes result)))))))

(provide 'espalier-author)
;;; espalier-author.el ends here
