"""The dispatcher, joined to the journal, the clock and the executors."""
