-- pass, reject or untestable, at 5%. One breach cannot cluster, and a sample too short to expect one proves nothing.
create macro test_verdict(test, p_exact, breaches, expected_breaches) as case
    when p_exact is null or test = 'independence' and breaches < 2 then 'untestable'
    when p_exact < 0.05 then 'reject'
    when test != 'independence' and expected_breaches < 1 then 'untestable'
    else 'pass'
end
