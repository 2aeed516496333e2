"""One module per problem. Each defines `PROBLEM`, and is found by its name."""
