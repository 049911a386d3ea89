"""The stages that `auto` chains."""
