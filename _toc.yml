format: jb-book
root: book/index
parts:
  - caption: The five papers, reproduced
    chapters:
      - file: book/nemes-reproduction
      - file: book/cantor-reproduction
      - file: book/fei-reproduction
      - file: book/zaman-reproduction
      - file: book/barrajon-reproduction
      - file: book/scorecard
  - caption: The course
    numbered: 1
    chapters:
      - file: book/primer
  - caption: One arm
    numbered: 1
    chapters:
      - file: book/nemes
      - file: book/cantor
  - caption: Two arms
    numbered: 1
    chapters:
      - file: book/fei
      - file: book/log-rank
      - file: book/choices
      - file: book/power
  - caption: Real designs
    numbered: 1
    chapters:
      - file: book/looks
      - file: book/non-proportional
      - file: book/history
      - file: book/casebook
  - caption: When data mislead
    numbered: 1
    chapters:
      - file: book/zaman
      - file: book/barrajon
  - caption: Revision
    numbered: 1
    chapters:
      - file: book/problems
  - caption: Your own study
    chapters:
      - file: book/calculator
      - file: book/which-method
      - file: book/plan-single-arm
      - file: book/plan-two-arms
      - file: book/check-my-data
      - file: book/tables
      - file: book/install
  - caption: Reference
    chapters:
      - file: book/formulas
      - file: book/notation
      - file: book/formula-comparison
      - file: book/teaching
      - file: book/command
      - file: book/glossary
      - file: book/api
      - file: book/validation
      - file: book/references
      - file: book/terms
