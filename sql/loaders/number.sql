-- A written number, or NULL. Separators must part groups of three digits, or of two as in India.
case
    when not contains({text}, '{other}') and not contains({text}, '_')
        and try_cast(replace({text}, '{mark}', '.') as double) is not null
        then try_cast(replace({text}, '{mark}', '.') as double)
    when regexp_full_match(
        {text},
        '\s*[-+]?[$€£]?\s*(\d+|[1-9]\d{{0,2}}([{other}''’\pZ]\d{{2,3}})*[{other}''’\pZ]\d{{3}})([{mark}]\d*)?[\s\pZ]*'
    ) then try_cast(replace(regexp_replace({text}, '[^-\d{mark}]', '', 'g'), '{mark}', '.') as double)
    -- A volume such as 55.22M.
    when regexp_full_match({text}, '\s*\d+([{mark}]\d+)?[KMB]\s*') then try_cast(
        replace(trim({text})[:-2], '{mark}', '.') || 'e' || (3 * strpos('KMB', trim({text})[-1])) as double
    )
end
