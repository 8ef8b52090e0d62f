"""What the user wrote: its checks, its reduction to first-degree form, and its derivatives."""
