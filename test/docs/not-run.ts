// The examples that the manual's test does not run: by page, how each starts, and why.

export const NOT_RUN = {
  'README.md': {
    'npm start': 'It builds in the checkout. test/end-to-end/demo.test.ts runs the demo.',
    'npm test': 'It is what runs this test.',
    'npm link': "It changes the machine's global packages.",
  },
  'docs/api.md': {
    'event: subscribed':
      'A format with placeholders, which test/nodes/api/subscriptions.test.ts pins.',
  },
  'docs/architecture.md': {
    ' post, subscribe': 'A diagram.',
  },
  'docs/dashboard.md': {
    ssh: 'It needs another machine.',
  },
  'docs/operations.md': {
    'npm pack': 'It needs the registry. test/system/install.test.ts runs it.',
    'npm install -g':
      "It changes the machine's global packages. The same test installs the tarball.",
    sudo: 'It needs systemd, which judges the unit in test/system/operations.test.ts.',
    scrape_configs: 'It is for Prometheus, whose promtool judges it in the same test.',
  },
  'docs/streams.md': {
    'SELECT [DISTINCT]': 'A grammar.',
  },
};
