format: jb-book
root: chapters/index
parts:
  - caption: Begin here
    chapters:
      - file: chapters/start
  - caption: Chapters
    chapters:
      - glob: chapters/[1-5]-*/*
  - caption: Appendix
    chapters:
      - glob: chapters/appendix/*
      - glob: chapters/appendix/sources/*
