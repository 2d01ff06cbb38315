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
(define-minor-mode espalier-pin-mode
  "Run the checkout command whenever the pin file changes."
  :global t :group 'espalier
  (when espalier--pin-watch (file-notify-rm-watch espalier--pin-watch))
  (when espalier--pin-timer (cancel-timer espalier--pin-timer))
  (setq espalier--pin-watch nil espalier--pin-timer nil)
  (let ((directory (let ((espalier--directory nil)) (espalier--project))))
    (cond ((not espalier-pin-mode))
          (espalier-pin-file (espalier--watch-pin directory (expand-file-name espalier-pin-file directory)))
          (t (espalier--run directory '("checkout" "--print-pin-file")
                            (lambda (result _)
                              (let-alist result
                                (cond ((or (not espalier-pin-mode) espalier--pin-watch))
                                      (.pinFile (espalier--watch-pin directory .pinFile))
                                      (t (espalier-pin-mode -1)
                                         (message "Espalier has no pin file to watch"))))))))))

(provide 'espalier-pin)
;;; espalier-pin.el ends here
