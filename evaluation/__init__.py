"""Compare policies: results, intervals, the report, and the workers that do the planning."""
