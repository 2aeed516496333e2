"""What several problems are built from: streams of tasks, batteries, and pieces of desks."""
