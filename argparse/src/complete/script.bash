%FUNCTION%() {
    local candidate
    COMPREPLY=()
    while IFS= read -r candidate; do
        COMPREPLY+=("$candidate")
    done < <(%CALLBACK% bash "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
    if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *[.=/] ]]; then
        compopt -o nospace 2>/dev/null
    fi
}
complete -o default -F %FUNCTION% %NAME%
