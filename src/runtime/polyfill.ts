// libp2p needs Promise.withResolvers, which Node 20 lacks. Import this before libp2p.

function withResolvers(): object {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
}

if (!('withResolvers' in Promise)) Object.assign(Promise, { withResolvers });
