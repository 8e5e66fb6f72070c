-- One line of delimited text, split into c0, c1, ... DuckDB's CSV reader cannot number its lines.
with lines as (
    select line, {text} as text
    from read_parquet({lines}, hive_partitioning = false)
    where line >= {first_line}
),

-- Blank lines, bare separators, code fences and the header repeated where files were joined.
filled as (
    select *
    from lines
    where not regexp_full_match(text, '[\s\x1a"{delimiter}]*|```\w*') and text != {header}
),

split as (
    select
        *,
        case
            when contains(text, '"') then list_transform(
                regexp_extract_all(text || '{delimiter}', '( *"(?:[^"]|"")*" *|[^{delimiter}]*)[{delimiter}]', 1),
                lambda cell: if(
                    regexp_full_match(cell, ' *".*" *'), replace(trim(cell)[2:-2], '""', '"'), cell
                )
            )
            else string_split(text, '{delimiter}')
        end as cells
    from filled
)

select
    line as seq,
    text,
    case
        when contains(text, '"') and regexp_matches(text, '(^|[{delimiter}]) *"[^"]*$')
            and len(string_split(text, '"')) % 2 = 0
            then 'a quotation mark is not closed: ''' || text || ''''
        when len(cells) = {width} then null
        when len(cells) < {width} or trim(array_to_string(cells[{width} + 1:], '')) != ''
            then 'expected {width} fields but found ' || len(cells) || ': ''' || text || ''''
    end as flaw,
    {fields}
from split
