format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/primer
      - file: book/which-method
  - caption: The papers
    chapters:
      - file: book/nemes
      - file: book/cantor
      - file: book/fei
      - file: book/power
      - file: book/zaman
      - file: book/barrajon
      - file: book/scorecard
  - caption: Your own study
    chapters:
      - file: book/plan-single-arm
      - file: book/plan-two-arms
      - file: book/check-my-data
  - caption: Reference
    chapters:
      - file: book/teaching
      - file: book/glossary
      - file: book/api
      - file: book/validation
      - file: book/references
