"""From what the user wrote to the expressions that the engine calls. Start at `pipeline.py`."""
