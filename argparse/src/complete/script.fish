function %FUNCTION%
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l partial (commandline --current-token --cut-at-cursor | string unescape)
    set -l candidates (%CALLBACK% fish $words[2..] "$partial" 2>/dev/null)
    if set -q candidates[1]
        string join -- \n $candidates
    else
        __fish_complete_path "$partial"
    end
end
complete --command %NAME% --no-files --keep-order --arguments '(%FUNCTION%)'
