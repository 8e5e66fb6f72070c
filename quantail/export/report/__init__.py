"""The HTML report: `reading` asks the warehouse, `attention`, `questions` and `charts` interpret, `page` writes."""
