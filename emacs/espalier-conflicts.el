;;; espalier-conflicts.el --- Resolving conflicts  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; An apply that stopped on conflicts is finished or undone from its files.

;;; Code:

(require 'espalier-session)
(require 'smerge-mode)

(defvar espalier--conflicts nil
  "The files that were opened for their conflicts.
They are remembered because VC stages a file as soon as its markers are gone.")

(defvar espalier-conflict-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-c") #'espalier-continue)
    (define-key map (kbd "C-c C-k") #'espalier-abort)
    map))

(define-minor-mode espalier-conflict-mode
  "Keys to finish or undo an apply that stopped on a conflict in this file."
  :lighter " Espalier"
  (if espalier-conflict-mode
      (setq header-line-format " C-c ^ u: keep yours   C-c ^ l: upstream's   C-c C-c: continue   C-c C-k: abort")
    (kill-local-variable 'header-line-format)))

(defun espalier--git (directory &rest args)
  "Run git with ARGS in DIRECTORY, and return its output."
  (with-temp-buffer
    (let ((default-directory directory) (coding-system-for-read 'utf-8-unix))
      (unless (eq 0 (apply #'call-process "git" nil t nil "--literal-pathspecs" args))
        (user-error "%s" (espalier--text (string-trim (buffer-string)) t)))
      (buffer-string))))

(defun espalier--conflicted-files (directory)
  "Return the files in DIRECTORY that are, or lately were, in conflict."
  (delete-dups
   (append (mapcar (lambda (line)
                     (expand-file-name (concat "./" (substring line (1+ (string-search "\t" line)))) directory))
                   (split-string (espalier--git directory "ls-files" "--unmerged" "-z") "\0" t))
           (seq-filter (lambda (file) (and (string-prefix-p directory file) (file-exists-p file)))
                       espalier--conflicts))))

(defun espalier--marked-p (file)
  "Return non-nil if FILE has conflict markers."
  (and (file-regular-p file)
       (with-temp-buffer
         (insert-file-contents-literally file)
         (re-search-forward smerge-begin-re nil t))))

(defun espalier--relative-names (files directory)
  "Return the names of FILES, as seen from DIRECTORY, in one string."
  (espalier--text (mapconcat (lambda (file) (file-relative-name file directory)) files ", ")))

(defun espalier-resolve ()
  "Open the files of an apply that stopped on conflicts, in `smerge-mode'."
  (interactive)
  (let* ((directory (espalier--project))
         (files (or (espalier--conflicted-files directory) (user-error "No file is in conflict")))
         (marked (seq-filter #'espalier--marked-p files))
         ;; These files now hold upstream's text, which must not set variables or run code.
         (enable-local-variables nil))
    (setq espalier--conflicts (seq-union files espalier--conflicts))
    (espalier--revert-files directory)
    (dolist (file marked)
      (with-current-buffer (find-file-noselect file t)
        (setq espalier--directory directory)
        (smerge-mode 1)
        (espalier-conflict-mode 1)
        (goto-char (point-min))
        (when (re-search-forward smerge-begin-re nil t) (beginning-of-line))))
    (when marked (pop-to-buffer (find-buffer-visiting (car marked))))
    (message "Resolve %s, then continue" (espalier--relative-names (or marked files) directory))))

(defun espalier--end-conflicts (directory flag)
  "Run apply with FLAG in DIRECTORY, and put the conflicts' buffers in order."
  (espalier--dismiss-error)
  (espalier--run
   directory (list "apply" flag)
   (lambda (result _)
     (setq espalier--conflicts (seq-remove (lambda (file) (string-prefix-p directory file)) espalier--conflicts))
     (dolist (buffer (buffer-list))
       (with-current-buffer buffer
         (when (and espalier-conflict-mode (equal espalier--directory directory))
           (espalier-conflict-mode -1)
           (smerge-mode -1)
           (quit-windows-on buffer))))
     (espalier--changed directory (if (alist-get 'aborted result) "Aborted" (espalier--outcome result))
                        (alist-get 'changes result)))))

(defun espalier--save-conflicts (files)
  "Save the buffers that visit FILES."
  (dolist (buffer (delq nil (mapcar #'find-buffer-visiting files)))
    (with-current-buffer buffer
      ;; A backup would be a stray file in the package.
      (let ((backup-inhibited t))
        (when (buffer-modified-p) (save-buffer))))))

(defun espalier-continue ()
  "Save and stage the resolved files, and finish the apply that had stopped.
If a file still has conflict markers, go to it instead."
  (interactive)
  (let* ((directory (espalier--project))
         (files (espalier--conflicted-files directory)))
    (espalier--save-conflicts files)
    (cond ((seq-some #'espalier--marked-p files) (espalier-resolve))
          ((or (not files) (y-or-n-p (format "Stage %s and continue? " (espalier--relative-names files directory))))
           (when files (apply #'espalier--git directory "add" "--all" "--force" "--" files))
           (espalier--end-conflicts directory "--continue")))))

(defun espalier-abort ()
  "Undo the apply that stopped on conflicts.
The command keeps a copy of a half-made resolution."
  (interactive)
  (when (y-or-n-p "Undo the apply that stopped on conflicts? ")
    (let ((directory (espalier--project)))
      (espalier--save-conflicts (espalier--conflicted-files directory))
      (espalier--end-conflicts directory "--abort"))))

(provide 'espalier-conflicts)
;;; espalier-conflicts.el ends here
