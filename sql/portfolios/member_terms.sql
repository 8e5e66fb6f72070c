-- One row for each member and level: its default model's risk over one horizon, from its last session.
select member, list_position($levels::double[], level) - 1 as level_index, var, es
from term_structure
join members using (symbol, model)
where horizon = $horizon and var > 0 and es > 0 and list_contains($levels::double[], level)
