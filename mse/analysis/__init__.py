"""Questions put to a scenario: checks, reference points, tuning, advice and other measures."""
