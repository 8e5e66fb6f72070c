-- The sum of two lists of lists of one shape. Either may be NULL, as may a cell.
create macro added_cells(one, other) as
    list_transform(other, lambda line, i: list_transform(line, lambda cell, j: coalesce(one[i][j], 0) + coalesce(cell, 0)))
