-- One row of a file that has no times, with the first field of the same line of the file that has them.
select fields.*, times.c0 as c{column}
from ({fields}) as fields
left join ({times}) as times using (seq)
