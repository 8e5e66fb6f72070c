-- Files that share a header, with no guessing: a row that does not fit is an error.
read_csv(
    {files}, header = true, auto_detect = false, strict_mode = true, hive_partitioning = false, compression = 'none',
    delim = ',', quote = '"', escape = '"', dateformat = '%Y-%m-%d', nullstr = [{blanks}], columns = {{{columns}}}
)
