# shellcheck shell=bash
# Bash completion for tenon. Options and their values are read from `tenon COMMAND --help`, so they cannot go stale.

_tenon_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

# Called with the command's name, the word being typed and the word before it. Offering nothing means file names.
_tenon() {
    local tenon=${1/#\~/$HOME} word=$2 previous=$3 command=${COMP_WORDS[1]} help choices
    COMPREPLY=()
    [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " != *" -- "* ]] || return 0
    if [ "$COMP_CWORD" -eq 1 ]; then
        _tenon_offer "$("$tenon" --help | sed -n 's/^  \([a-z]\+\) .*/\1/p') --help --version" "$word"
        return 0
    fi

    help=$("$tenon" "$command" --help 2>/dev/null) || return 0
    [ "$previous" = emit ] && previous=STAGE
    choices=$(awk -v name="$previous" '$1 == name && $2 ~ /^[a-z0-9]+\|/ { print $2 }' <<<"$help" | tr '|' ' ')
    if [ -n "$choices" ]; then
        _tenon_offer "$choices" "$word"
    elif [[ $word == -* ]]; then
        _tenon_offer "$(awk '$1 == "-O" { $1 = "-O0,-O2" } /^ *-/ { print $1 }' <<<"$help" | tr , ' ')" "$word"
    fi
}

complete -o default -F _tenon tenon
