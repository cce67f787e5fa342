"""What the pages of analysis show: lots compared, and studies. Start with `lots`."""
