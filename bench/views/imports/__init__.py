"""What the Import page shows of uploaded files. Start with `import_form`.

Only `import_preview` reads those files or writes to the store, in a process of its own.
"""
