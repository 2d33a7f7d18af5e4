"""The observation model: from the true stock to the data that a rule sees."""
