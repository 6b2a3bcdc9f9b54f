name: Terms
url: https://example.com/terms
filter:
  - css: main
  - html2text
