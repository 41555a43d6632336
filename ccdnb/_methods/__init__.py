"""The methods. Each yields iterates, and knows nothing of files, stopping or plots."""
