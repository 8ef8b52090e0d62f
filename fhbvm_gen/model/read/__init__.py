"""Read what the user typed. Each way of writing a model has one reader, and every reader gives `Equations`."""
