-- In DuckDB 0 * ln(0) is NaN.
create macro x_log_x(x) as case when x > 0 then x * ln(x) else 0::double end
