"""Pictures of an episode, drawn from its trace alone: text, frames, files and a replay page."""
