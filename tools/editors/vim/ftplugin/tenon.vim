" Editing settings for Tenon: names with punctuation in them, comments, and `:make`.
if exists('b:did_ftplugin')
  finish
endif
let b:did_ftplugin = 1

setlocal iskeyword=33,35-38,42-45,47-58,60-126,128-255
setlocal comments=:;;,:; commentstring=;\ %s
setlocal autoindent expandtab shiftwidth=4 softtabstop=4
setlocal makeprg=tenon\ check\ %:S errorformat=%f:%l:%c:\ %m,%-G%.%#

let b:undo_ftplugin = 'setlocal iskeyword< comments< commentstring< autoindent< expandtab< shiftwidth< softtabstop<'
      \ . ' makeprg< errorformat<'
