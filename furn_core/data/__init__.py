"""A trial's patient file: reading it, fitting a scenario to it, and replaying it through a design."""
