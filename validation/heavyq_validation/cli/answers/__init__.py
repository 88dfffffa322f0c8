"""What each command works out and says. Its flags are declared apart, so that help is quick."""
