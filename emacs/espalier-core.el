;;; espalier-core.el --- Options, and running the command  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: MIT

;;; Commentary:

;; The options, and the one way in which the command is run and its errors are shown.

;;; Code:

(require 'cl-lib)
(require 'json)
(require 'let-alist)
(require 'seq)
(require 'subr-x)
(require 'transient)

;; The generated espalier-load.el has names that start with `espalier--' too.
;; None of them may be defined here.

(defgroup espalier nil
  "Manage vendored packages."
  :group 'tools)

(defcustom espalier-command '("espalier")
  "The program to run, and any arguments that come before all others."
  :type '(repeat string))

(defcustom espalier-directory user-emacs-directory
  "The folder whose manifest holds the packages of this Emacs."
  :type 'directory)

(defcustom espalier-check-upstreams t
  "Whether the list looks up the latest versions without being asked."
  :type 'boolean)

(defcustom espalier-stale-after (* 24 60 60)
  "The number of seconds after which the latest versions are looked up again."
  :type 'integer)

(defcustom espalier-list-dates nil
  "Whether the list shows each version's date, in place of its age."
  :type 'boolean)

(defcustom espalier-pin-file nil
  "The file that `espalier-pin-mode' watches, or nil to ask the command."
  :type '(choice (const nil) file))

(defcustom espalier-development-directories nil
  "The folders that hold your checkouts.
`espalier-find-package' looks there, and prompts offer them as remotes."
  :type '(repeat directory))

(defface espalier-upgradable '((t :inherit success))
  "A package that an upgrade would change.")

(defface espalier-stale '((t :inherit warning :weight normal))
  "A package whose latest versions are old news, or could not be found.")

(defvar-local espalier--directory nil
  "The project that this buffer belongs to.")

(defvar-local espalier--listing nil
  "The last result of the list command.")

(defun espalier--lists (&optional directory)
  "Return the list buffers, or only that of DIRECTORY."
  (seq-filter (lambda (buffer)
                (with-current-buffer buffer
                  (and (derived-mode-p 'espalier-list-mode)
                       (or (not directory) (file-equal-p directory espalier--directory)))))
              (buffer-list)))

(defun espalier--named (name rows)
  "Return the one of ROWS that is called NAME."
  (seq-find (lambda (row) (equal (alist-get 'name row) name)) rows))

(defun espalier--options (&rest prefixes)
  "Return the menu's options, or only those that start with one of PREFIXES."
  (seq-filter (lambda (option) (or (not prefixes) (seq-some (lambda (p) (string-prefix-p p option)) prefixes)))
              (transient-args 'espalier-menu)))

(defvar espalier--running nil
  "The processes whose answers have not been handled yet.")

(defun espalier--project ()
  "Return the folder to run the command in."
  (file-name-as-directory (expand-file-name (or espalier--directory espalier-directory))))

(defun espalier--text (text &optional lines)
  "Return TEXT with control and invisible characters spelt out.
With LINES, line feeds and tabs stay."
  (replace-regexp-in-string
   "[\0-\37\177\u0080-\u009f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060\u2066-\u2069\ufeff]"
   (lambda (found)
     (if (and lines (member found '("\n" "\t")))
         found
       (format (if (< (aref found 0) 256) "\\x%02x" "\\u%04x") (aref found 0))))
   (or text "") t t))

(defun espalier--parse (text)
  "Return the JSON in TEXT as alists and lists, or nil if it is not JSON."
  (ignore-errors
    (let ((json-array-type 'list) (json-object-type 'alist) (json-key-type nil)
          (json-false nil) (json-null nil))
      (json-read-from-string text))))

(defun espalier--show-activity ()
  "Say in the mode line of each list what is running."
  (dolist (buffer (espalier--lists))
    (with-current-buffer buffer
      (setq mode-line-process
            (and espalier--running
                 (format " [%s...]" (process-get (car espalier--running) 'verb))))
      (force-mode-line-update))))

(defun espalier--record (args errors)
  "Add the command line ARGS, and the ERRORS it printed, to the output buffer."
  (with-current-buffer (get-buffer-create "*espalier output*")
    (unless (derived-mode-p 'special-mode) (special-mode))
    (let ((inhibit-read-only t))
      (goto-char (point-max))
      (insert "$ espalier " (espalier--text (string-join args " ")) "\n" (espalier--text errors t)))))

(defun espalier--script-behind (file)
  "Return the script that FILE starts, if FILE is a batch file of npm's."
  (when (string-match-p "\\.cmd\\'" (downcase file))
    (with-temp-buffer
      (insert-file-contents file)
      (when (re-search-forward "\"%~?dp0%?\\\\\\([^\"]+\\.[cm]?js\\)\"" nil t)
        (expand-file-name (subst-char-in-string ?\\ ?/ (match-string 1))
                          (file-name-directory file))))))

(defun espalier--command-line ()
  "Return `espalier-command', with its program looked up.
On Windows, npm installs a batch file.  The shell that runs one would
read an argument such as \">=1.2\" as code, so Node is started instead."
  (let* ((program (or (executable-find (car espalier-command))
                      (user-error "Cannot find %s; install Espalier, or set `espalier-command'"
                                  (car espalier-command))))
         (script (espalier--script-behind program))
         (exec-path (cons (file-name-directory program) exec-path)))
    (append (if script
                (list (or (executable-find "node") (user-error "Cannot find node")) script)
              (list program))
            (cdr espalier-command))))

(defun espalier--start (directory args done)
  "Start the command with ARGS in DIRECTORY, and return its process.
DONE gets the exit status, the standard output and the standard error."
  (unless (file-directory-p directory)
    (user-error "There is no folder %s; set `espalier-directory'" directory))
  (let* ((command (espalier--command-line))
         (default-directory directory)
         (out (generate-new-buffer " *espalier stdout*" t))
         (err (generate-new-buffer " *espalier stderr*" t))
         (pipe (make-pipe-process :name "espalier stderr" :buffer err :coding 'utf-8-unix
                                  :noquery t :sentinel #'ignore))
         (take (lambda (buffer) (with-current-buffer buffer (prog1 (buffer-string) (kill-buffer)))))
         (finish
          (lambda (process _event)
            (unless (process-live-p process)
              (unwind-protect
                  (progn
                    (while (accept-process-output pipe 0 nil t))
                    (delete-process pipe)
                    (let ((errors (funcall take err)))
                      (espalier--record args errors)
                      (funcall done (process-exit-status process) (funcall take out) errors)))
                (setq espalier--running (delq process espalier--running))
                (espalier--show-activity)))))
         (process (make-process :name "espalier" :command (append command args)
                                :buffer out :stderr pipe :connection-type 'pipe :coding 'utf-8-unix
                                :noquery (member (car args) '("list" "outdated")) :sentinel finish)))
    (process-put process 'verb (car args))
    (push process espalier--running)
    (espalier--show-activity)
    process))

(defun espalier--run (directory args done &optional failed)
  "Run the command with ARGS and --json in DIRECTORY, without waiting.
DONE gets the result and its JSON text.  FAILED, by default
`espalier--show-error', gets the error's code, message and hints as an alist."
  (espalier--start
   directory `(,(car args) "--json" ,@(cdr args))
   (lambda (status output errors)
     (let ((result (espalier--parse output)))
       (if (and result (eq status 0))
           (progn
             (funcall done result output)
             ;; A note may tell where the user's work was saved.
             (when (string-match "^note: .*" errors)
               (message "%s" (espalier--text (match-string 0 errors)))))
         (funcall (or failed #'espalier--show-error)
                  (or (alist-get 'error result)
                      `((message . ,(format "the command gave no answer (status %d)\n%s" status errors))))))))))

(defun espalier--wait (process)
  "Wait until the answer of PROCESS is handled.  A quit stops the process."
  (unwind-protect
      (while (memq process espalier--running) (accept-process-output nil 0.05))
    (when (process-live-p process)
      (interrupt-process process))))

(defun espalier--ask (&rest args)
  "Return the result of the command with ARGS, for a prompt that needs it now."
  (let (result failure)
    (espalier--wait (espalier--run (espalier--project) args
                                   (lambda (value _) (setq result value))
                                   (lambda (value) (setq failure value))))
    (or result (user-error "%s" (espalier--error-text failure)))))

(defun espalier--completions (&rest words)
  "Return what the command would take after WORDS."
  (let (found)
    (espalier--wait (espalier--start (espalier--project) `("__complete" "--" ,@words "")
                                     (lambda (_status output _errors) (setq found output))))
    (split-string found "\n" t)))

(defun espalier--age (time)
  "Return how long ago TIME, in seconds, was."
  (let ((days (floor (max 0 (- (float-time) time)) 86400)))
    (cond ((= days 1) "1 day")
          ((< days 60) (format "%d days" days))
          ((< days 730) (format "%d months" (/ days 30)))
          (t (format "%d years" (/ days 365))))))

(defun espalier--styled (text face)
  "Return TEXT in FACE, whether or not the buffer uses Font Lock."
  (propertize text 'face face 'font-lock-face face))

(defun espalier--error-text (failure)
  "Return the message, the saved files and the hints of FAILURE."
  (let-alist failure
    (concat (espalier--styled "error: " 'error) (espalier--text .message t)
            (mapconcat (lambda (file) (concat "\n" (espalier--styled "saved: " 'bold) (espalier--text file)))
                       .savedFiles "")
            (mapconcat (lambda (hint) (concat "\n" (espalier--styled "hint: " 'bold) (espalier--text hint t)))
                       .hints ""))))

(defun espalier--buffer (name mode directory &rest texts)
  "Return the read-only buffer NAME in MODE, for DIRECTORY, holding TEXTS."
  (with-current-buffer (get-buffer-create name)
    (let ((inhibit-read-only t))
      (erase-buffer)
      (apply #'insert texts))
    (goto-char (point-min))
    (funcall mode)
    (buffer-disable-undo)
    (setq buffer-read-only t espalier--directory directory default-directory directory)
    (set-buffer-modified-p nil)
    (current-buffer)))

(defun espalier--show-error (failure)
  "Show FAILURE with its hints."
  (with-current-buffer (espalier--buffer "*espalier error*" #'special-mode (espalier--project)
                                         (espalier--error-text failure) "\n")
    (visual-line-mode)
    (display-buffer (current-buffer) '(display-buffer-at-bottom (window-height . fit-window-to-buffer))))
  (message nil))

(defun espalier--dismiss-error ()
  "Take away the last error."
  (when-let ((buffer (get-buffer "*espalier error*")))
    (quit-windows-on buffer t)))

(defun espalier-show-output ()
  "Show the commands that were run, and what their hooks and builds printed."
  (interactive)
  (pop-to-buffer (get-buffer-create "*espalier output*")))

(provide 'espalier-core)
;;; espalier-core.el ends here
