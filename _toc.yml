format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/primer
      - file: book/which-method
      - file: book/tables
  - caption: One arm
    chapters:
      - file: book/nemes
        sections:
          - file: book/nemes-reproduction
      - file: book/cantor
        sections:
          - file: book/cantor-reproduction
  - caption: Two arms
    chapters:
      - file: book/fei
        sections:
          - file: book/fei-reproduction
      - file: book/log-rank
      - file: book/choices
      - file: book/power
  - caption: Real designs
    chapters:
      - file: book/looks
      - file: book/non-proportional
      - file: book/history
      - file: book/casebook
  - caption: When data mislead
    chapters:
      - file: book/zaman
        sections:
          - file: book/zaman-reproduction
      - file: book/barrajon
        sections:
          - file: book/barrajon-reproduction
  - caption: Your own study
    chapters:
      - file: book/plan-single-arm
      - file: book/plan-two-arms
      - file: book/check-my-data
  - caption: Reference
    chapters:
      - file: book/scorecard
      - file: book/teaching
      - file: book/glossary
      - file: book/api
      - file: book/validation
      - file: book/references
