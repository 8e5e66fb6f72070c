-- An amount without its percent or currency sign, and with a plain minus for brackets, a trailing minus or a dash.
regexp_replace(
    regexp_replace(
        regexp_replace(translate({text}, '−–%$€£¥', '--'), '^[\s\pZ]+|[\s\pZ]+$', '', 'g'),
        '^\([\s\pZ]*(.*?)[\s\pZ]*\)$|^(.*\d)-$',
        '-\1\2'
    ),
    '^-[\s\pZ]+',
    '-'
)
