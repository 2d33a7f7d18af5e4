"""Reading what users give: tables, YAML, draws and their own code."""
