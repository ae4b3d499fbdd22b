"""Making nodes and replacing them: founding, enrolling, joining and restoring."""
