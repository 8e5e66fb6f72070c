-- An amount without a percent sign, and with brackets, a last minus and a typographic one as a plain minus.
case
    when try_cast({text} as double) is not null then {text}
    else regexp_replace(trim(translate({text}, chr(8722) || '%', '-')), '^\((.*)\)$|^(.*\d.*)-$', '-\1\2')
end
