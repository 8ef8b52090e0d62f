"""A model's response to small oscillations of its inputs. Nothing here needs the compiler."""
