"""The implementation model: from advice to what the fleets set out to do."""
