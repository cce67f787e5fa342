"""The pages at which an operator follows campaigns and benches. Start with `pages`."""
