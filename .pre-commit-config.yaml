# The quick part of `make lint`, on the files of a commit. See CONTRIBUTING.md.
# The tools come from the project's own environment, so their versions have one home.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: djlint
        name: djLint
        entry: djlint --lint
        language: system
        files: ^bench/views/templates/.*\.html$
      - id: eslint
        name: ESLint
        entry: npx --no eslint
        language: system
        files: ^bench/views/static/.*\.js$
