"""Archives: a campaign or a study as one zip of plain CSV, which `import` reads back."""
