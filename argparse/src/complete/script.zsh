#compdef %NAME%

%FUNCTION%() {
    local -a candidates unfinished
    candidates=(${(f)"$(%CALLBACK% zsh "${(@Q)words[2,CURRENT-1]}" "${(Q)PREFIX}" 2>/dev/null)"})
    if (( ! $#candidates )); then
        _files
        return
    fi
    setopt local_options extended_glob
    unfinished=(${(M)candidates:#([^:\\]|\\?)#[.=/](|:*)})
    candidates=(${candidates:|unfinished})
    _describe values candidates -- unfinished -S ''
}

if [[ $funcstack[1] == %FUNCTION% ]]; then
    %FUNCTION% "$@"
else
    compdef %FUNCTION% %NAME%
fi
