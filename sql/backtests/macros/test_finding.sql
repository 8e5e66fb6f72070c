-- What a rejection by this test means, in words.
create macro test_finding(test, breaches, expected_breaches) as case
    when (about_test(test)).topic = 'count' then
        case when breaches > expected_breaches then 'too many breaches' else 'too few breaches' end
    else coalesce((about_test(test)).finding, 'number or timing of breaches wrong')
end
