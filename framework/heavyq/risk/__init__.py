"""An insurer's ruin, through the dual queue."""
