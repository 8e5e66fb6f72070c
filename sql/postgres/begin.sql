-- PostgreSQL. A wait for a lock ends, unless the user has set a limit: readers would queue behind it.
select
    set_config('timezone', 'UTC', true),
    set_config('standard_conforming_strings', 'on', true),
    set_config('lock_timeout', coalesce(nullif(current_setting('lock_timeout'), '0'), '60s'), true)
