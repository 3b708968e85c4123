autocmd BufNewFile,BufRead *.tn setfiletype tenon
autocmd BufNewFile,BufRead * if getline(1) =~# '^#!.*\<tenon run\>' | set filetype=tenon | endif
