-- 1 - level, rounded because in floating point 1 - 0.99 is not 0.01.
create macro tail_probability(level) as case
    when level >= 0.5 and level < 1 then round((1 - level::double) * 1e12) / 1e12
    when level > 0 and level < 0.5
        then error(format('level {} is a tail probability: give the confidence level, {}', level, 1 - level))
    else error(format('level {} is not a confidence level such as 0.99', coalesce(level::varchar, 'NULL')))
end
