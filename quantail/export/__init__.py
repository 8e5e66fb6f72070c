"""Results for other tools and readers: the report, PostgreSQL and spreadsheets."""
