-- One row for each symbol and thing that its reader should know, from each stage's `warnings` folder.
select symbol, topic, warning from ({warnings}) order by symbol, part, topic
