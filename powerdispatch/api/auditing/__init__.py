"""Works out what a schedule from elsewhere leaves unsaid, so that the usual audit can judge it."""
