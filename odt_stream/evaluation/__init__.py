"""What a journal says about a run: figures and the audit."""
