;;; espalier-pin.el --- Following a pin file  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; A repository of packages goes to the revision that its pin file names.

;;; Code:

(require 'espalier-session)
(require 'filenotify)

(defvar espalier--pin-watch nil)
(defvar espalier--pin-timer nil)

(defun espalier--checkout (directory file)
  "Return DIRECTORY to the revision in the pin FILE."
  (espalier--run directory (list "checkout" "--pin-file" file)
                 (lambda (result _)
                   (let-alist result
                     (when .changed
                       (espalier--changed directory (format "Packages are now at %s" (seq-take .commit 7))))))))

(defun espalier--watch-pin (directory file)
  "Run checkout in DIRECTORY whenever the pin FILE changes."
  ;; The folder is watched, since git replaces a file rather than writing to it.
  (setq espalier--pin-watch
        (file-notify-add-watch
         (file-name-directory file) '(change)
         (lambda (event)
           (when (and (member file (cddr event)) (file-exists-p file))
             (when espalier--pin-timer (cancel-timer espalier--pin-timer))
             (setq espalier--pin-timer (run-at-time 0.5 nil #'espalier--checkout directory file)))))))

;;;###autoload
(defun espalier-follow-pin ()
  "Return the packages to the revision in the pin file, and wait for that.
In an init file, call it before any package is used.
The value is the pin file, or nil if there is none."
  (interactive)
  (let* ((espalier--directory nil)
         (directory (espalier--project))
         (file (if espalier-pin-file
                   (expand-file-name espalier-pin-file directory)
                 (alist-get 'pinFile (espalier--ask "checkout" "--print-pin-file"))))
         (others espalier--running))
    (when (and file (file-exists-p file))
      (espalier--checkout directory file)
      ;; Its answer starts one more run, which takes up the new autoloads.
      (while (seq-difference espalier--running others)
        (espalier--wait (car (seq-difference espalier--running others)))))
    file))

;;;###autoload
(define-minor-mode espalier-pin-mode
  "Follow the pin file now, and whenever it changes."
  :global t :group 'espalier
  (when espalier--pin-watch (file-notify-rm-watch espalier--pin-watch))
  (when espalier--pin-timer (cancel-timer espalier--pin-timer))
  (setq espalier--pin-watch nil espalier--pin-timer nil)
  (when espalier-pin-mode
    ;; An error here would end the loading of the init file.
    (condition-case failure
        (espalier--watch-pin (let ((espalier--directory nil)) (espalier--project))
                             (or (espalier-follow-pin) (user-error "There is no pin file to watch")))
      (error (setq espalier-pin-mode nil)
             (display-warning 'espalier (concat "The pin is not followed: " (error-message-string failure)))))))

(provide 'espalier-pin)
;;; espalier-pin.el ends here
