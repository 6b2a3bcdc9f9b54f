// The demo's simulated shop: a real web site on loopback, whose goods are made up.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';

const ARRIVALS = ['Milk jug', 'Hand grinder', 'Tea cosy', 'Copper scoop', 'Travel mug'];
const ARRIVALS_LISTED = 4;
const KETTLE_PRICES = [49, 44.5, 42, 39.99, 45, 47.5];

export class Shop {
  readonly #server: Server;
  #repricings = 0;
  #arrivals = 1;
  #isInStock = false;
  #coffeeIndex = 1840;

  private constructor() {
    this.#server = createServer((request, response) => {
      const path = request.url ?? '/';
      const body = this.#page(path);
      const type = path.endsWith('.json') ? 'application/json' : 'text/html; charset=utf-8';
      response.writeHead(body === undefined ? 404 : 200, { 'content-type': type }).end(body);
    });
  }

  static async open(): Promise<Shop> {
    const shop = new Shop();
    await once(shop.#server.listen(0, '127.0.0.1'), 'listening');
    return shop;
  }

  get url(): string {
    const address = this.#server.address();
    return `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}`;
  }

  get kettlePrice(): string {
    return `$${KETTLE_PRICES[this.#repricings % KETTLE_PRICES.length]?.toFixed(2)}`;
  }

  // Each change returns a few words on what it did.

  repriceKettle(): string {
    this.#repricings++;
    return `the kettle now costs ${this.kettlePrice}`;
  }

  toggleStock(): string {
    this.#isInStock = !this.#isInStock;
    return this.#isInStock ? 'the teapot is back in stock' : 'the teapot has sold out';
  }

  addArrival(): string {
    return `a new product is listed: ${arrival(this.#arrivals++)}`;
  }

  raiseCoffeeIndex(): string {
    this.#coffeeIndex = Math.round(this.#coffeeIndex * 1.06);
    return 'the coffee index is up 6%';
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  #page(path: string): string | undefined {
    const first = Math.max(0, this.#arrivals - ARRIVALS_LISTED);
    const listed = Array.from({ length: this.#arrivals - first }, (_, at) => arrival(first + at));
    const sections: Readonly<Record<string, string>> = {
      '/kettle': `<h2>Kettle</h2><p class="price">${this.kettlePrice}</p>`,
      '/teapot': `<h2>Teapot</h2><p class="stock">${this.#isInStock ? 'In stock' : 'Sold out'}</p>`,
      '/new': `<h2>New</h2><ul>${listed.map((name) => `<li>${name}</li>`).join('')}</ul>`,
      '/market': `<h2>Coffee index</h2><p id="index">${this.#coffeeIndex}</p>`,
    };
    if (path === '/beans.json') {
      return JSON.stringify({ price: `$${(this.#coffeeIndex / 160).toFixed(2)}` });
    }

    const content = path === '/' ? Object.values(sections).join('\n') : sections[path];
    return (
      content &&
      `<!doctype html><html lang="en"><title>Simulated shop</title>
<h1>Simulated shop</h1><p>This is part of the peercq demo. Nothing here is for sale.</p>
${content}</html>`
    );
  }
}

function arrival(index: number): string {
  const round = Math.floor(index / ARRIVALS.length);
  return `${ARRIVALS[index % ARRIVALS.length]}${round > 0 ? ` no. ${round + 1}` : ''}`;
}
