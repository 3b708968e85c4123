" Syntax highlighting for Tenon. No name is reserved, so the word of a form is marked only at the head of a list.
if exists('b:current_syntax')
  finish
endif

" A name is any run of characters but white space, parentheses and semicolons.
let s:start = '\%(^\|[[:space:]()]\)\@1<='
let s:end = '\ze\%([[:space:]();]\|$\)'
let s:head = '\%((\s*\)\@8<='

function! s:Match(group, before, pattern) abort
  execute 'syntax match' a:group '#' . a:before . '\%(' . a:pattern . '\)' . s:end . '#'
endfunction

function! s:Words(group, before, words) abort
  call s:Match(a:group, a:before, join(map(split(a:words), 'escape(v:val, "*.")'), '\|'))
endfunction

syntax case match
call s:Words('tenonType', s:start, 'int byte float void ptr array slice fn i8 i16 i32 i64 u8 u16 u32 u64')
call s:Words('tenonDefinition', s:head, 'def var const struct type private export extern import')
call s:Words('tenonControl', s:head, 'if ? then else do loop while for cond switch break continue return defer assert')
call s:Words('tenonOperator', s:head, '+ - * / % eq ne lt le gt ge and or not band bor bxor bnot shl shr rotl rotr')
call s:Words('tenonForm', s:head, 'set call invoke ref peek poke cast syscall debug . at len data sizeof table zero')
call s:Words('tenonForm', s:head, 'popcount clz ctz sqrt floor ceil abs min max print println eprint eprintln builtin')
call s:Match('tenonFunction', '\%((\%(def\|extern\)\s\+(\)\@16<=', '[^[:space:]();]\+')
call s:Match('tenonNumber', s:start, '[-+]\=\%(0x[0-9a-fA-F_]\+\|0b[01_]\+\|\d[0-9_]*\)\%([iu]\%(8\|16\|32\|64\)\)\=')
call s:Match('tenonFloat', s:start, '[-+]\=\d[0-9_]*\%(\.[0-9_]\+\%([eE][-+]\=\d\+\)\=\|[eE][-+]\=\d\+\)')
call s:Match('tenonCharacter', s:start, '''\%(\\x\x\x\|\\u\x\{4}\|\\.\|[^\\]\)''')

syntax match tenonBadEscape /\\./ contained
syntax match tenonEscape /\\\%(["'\\\/bfnrt0]\|x\x\x\|u\x\{4}\)/ contained
syntax region tenonString start=/"/ skip=/\\./ end=/"\|$/ contains=tenonEscape,tenonBadEscape
syntax keyword tenonTodo TODO FIXME contained
syntax match tenonComment /;.*\|\%^#!.*/ contains=tenonTodo,@Spell

highlight default link tenonType Type
highlight default link tenonDefinition Define
highlight default link tenonControl Statement
highlight default link tenonOperator Operator
highlight default link tenonForm Keyword
highlight default link tenonFunction Function
highlight default link tenonNumber Number
highlight default link tenonFloat Float
highlight default link tenonCharacter Character
highlight default link tenonString String
highlight default link tenonEscape SpecialChar
highlight default link tenonBadEscape Error
highlight default link tenonComment Comment
highlight default link tenonTodo Todo

let b:current_syntax = 'tenon'
