-- One row of a source as typed values. `cause` says why it is malformed, and is otherwise NULL.
with fields as (
    select * from ({fields}) where {wanted}
),

scanned as (
    select *, {steps} from fields
),

timed as (
    select *, ({wall_ns})::bigint as wall_ns, ({offset_ns})::bigint as offset_ns from scanned
),

checked as (
    select
        *,
        case
            when flaw is not null then flaw
            when wall_ns is null then if(
                trim({stamp_text}) = '',
                'the time is missing' || {whole_row},
                'the time is not a valid, plausible date and time: ''' || {stamp_text} || ''''
            )
            -- From 1900 to 2100. An epoch that was read in too fine a unit lands in early 1970.
            when wall_ns not between -2208988800000000000 and 4102444800000000000
                or (wall_ns between 0 and 4200000000000000 and (wall_ns = 0 or wall_ns % 3600000000000 != 0))
                or abs(offset_ns) > 50400000000000
                then 'the time is implausible: ''' || {stamp_text} || ''''
            when regexp_matches(({contract})::varchar, '\p{{Cc}}') then 'the contract has a control character'
            {bad_numbers}
        end as cause
    from timed
)

select
    seq,
    ({symbol})::varchar as symbol,
    wall_ns,
    offset_ns,
    ({instant})::timestamptz as instant,
    {numbers},
    ({venue})::varchar as venue,
    ({condition})::varchar as condition,
    ({contract})::varchar as contract,
    null::varchar as root,
    make_timestamp(({last_trade_ns})::bigint // 1000)::date as last_trade,
    cause,
    text
from checked
