"""HQ's questions, people's answers and calls for help, and their supporters."""
