"""What the papers' experiments share: their problems, the true answers, and the running of trials."""
